package matfile

import (
	"bytes"
	"cmp"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"unicode/utf16"
	"unicode/utf8"
)

const headerSize = 128

// The types of data element, and the classes of array, that matter here.
const (
	typeMatrix, typeCompressed, typeUTF8, typeUTF32 = 14, 15, 16, 18

	classCell, classStruct, classChar = 1, 2, 4
	classDouble, classUint64          = 6, 15
)

// widths gives the bytes of a number, by type of element.
var widths = map[uint32]int{1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}

var errDamaged = errors.New("the MAT-file is damaged or cut short: save it again, with -v7")

// byteOrder returns nil unless the data has a MAT-file's header.
func byteOrder(data []byte) binary.ByteOrder {
	switch {
	case len(data) < headerSize:
	case string(data[headerSize-2:headerSize]) == "IM" && data[headerSize-4] == 0:
		return binary.LittleEndian
	case string(data[headerSize-2:headerSize]) == "MI" && data[headerSize-3] == 0:
		return binary.BigEndian
	}
	return nil
}

// decoder keeps its first error, after which every element is empty.
type decoder struct {
	order           binary.ByteOrder
	wanted          func(string) bool
	values          map[string]Value
	unpacked, taken int
	err             error
}

func decodeLevel5(data []byte, wanted func(string) bool) (map[string]Value, error) {
	d := &decoder{order: byteOrder(data), wanted: wanted, values: map[string]Value{}}
	if d.order == nil {
		return nil, errDamaged
	} else if d.order.Uint16(data[headerSize-4:]) != 0x100 {
		return nil, errors.New("it is a MAT-file of version 7.3, which is HDF5: save it with -v7")
	}
	for rest := data[headerSize:]; len(rest) > 0 && d.err == nil; {
		at := len(data) - len(rest)
		kind, body := d.element(&rest)
		if kind == typeCompressed {
			inner := d.unpack(body)
			kind, body = d.element(&inner)
		}
		if kind == typeMatrix {
			d.variable(body)
		}
		if d.err != nil {
			return nil, fmt.Errorf("in the variable at byte %d: %w", at, d.err)
		}
	}
	return d.values, nil
}

// element takes the next data element off rest.
func (d *decoder) element(rest *[]byte) (kind uint32, body []byte) {
	data := *rest
	if d.err != nil || len(data) < 8 {
		d.err = cmp.Or(d.err, errDamaged)
		return 0, nil
	}
	kind = d.order.Uint32(data)
	start, size := uint64(8), uint64(d.order.Uint32(data[4:]))
	if kind>>16 != 0 { // a small element shares eight bytes with its tag
		start, size = 4, uint64(kind>>16)
		kind &= 0xffff
	}
	end := start + size
	if end > uint64(len(data)) {
		d.err = errDamaged
		return 0, nil
	}
	*rest = data[end:]
	if kind != typeCompressed {
		*rest = data[min((end+7)&^7, uint64(len(data))):]
	}
	return kind, data[start:end]
}

func (d *decoder) unpack(body []byte) (data []byte) {
	reader, err := zlib.NewReader(bytes.NewReader(body))
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(reader, int64(maxBytes-d.unpacked+1)))
	}
	d.unpacked += len(data)
	if err != nil {
		d.err = errDamaged
	} else if d.unpacked > maxBytes {
		d.err = fmt.Errorf("it unpacks to more than the limit of %d MiB: save the case alone, or reduce it", maxBytes>>20)
	}
	return data
}

// array is a matrix element whose header has been read.
type array struct {
	class         uint32
	rows, columns int // both −1 for more than two dimensions
	name          string
	rest          []byte
}

func (d *decoder) array(body []byte) array {
	if len(body) == 0 { // an empty field
		return array{class: classDouble}
	}
	_, flags := d.element(&body)
	_, size := d.element(&body)
	if d.err != nil || len(flags) < 4 {
		d.err = cmp.Or(d.err, errDamaged)
		return array{}
	}
	a := array{class: d.order.Uint32(flags) & 0xff, rows: -1, columns: -1}
	if a.class > classUint64 { // an object, whose layout is its own
		return a
	}
	if len(size) == 8 {
		a.rows, a.columns = int(int32(d.order.Uint32(size))), int(int32(d.order.Uint32(size[4:])))
	}
	_, name := d.element(&body)
	a.name, a.rest = string(name), body
	return a
}

func (d *decoder) variable(body []byte) {
	a := d.array(body)
	if a.class != classStruct || a.rows != 1 || a.columns != 1 {
		d.keep(a.name, a)
		return
	}
	_, length := d.element(&a.rest)
	_, names := d.element(&a.rest)
	if len(length) != 4 || int32(d.order.Uint32(length)) <= 0 {
		return // it has no fields
	}
	for field := range slices.Chunk(names, int(d.order.Uint32(length))) {
		field, _, _ = bytes.Cut(field, []byte{0})
		_, body := d.element(&a.rest)
		if d.err == nil {
			d.keep(a.name+"."+string(field), d.array(body))
		}
	}
}

func (d *decoder) keep(name string, a array) {
	var v Value
	switch {
	case !d.wanted(name) || a.rows < 0 || a.columns < 0:
	case a.class >= classDouble && a.class <= classUint64:
		v = d.matrix(a)
	case a.class == classChar: // SciPy saves a list of text as rows padded with blanks
		v.Texts = d.texts(a)
	case a.class == classCell:
		for len(a.rest) > 0 && d.err == nil {
			_, body := d.element(&a.rest)
			if cell := d.array(body); cell.class == classChar && cell.rows == 1 && cell.columns > 0 {
				v.Texts = append(v.Texts, d.texts(cell)...)
			} else {
				v.Texts = append(v.Texts, "")
			}
		}
	}
	d.values[name] = v
}

// texts returns the rows of an array of characters.
func (d *decoder) texts(a array) (rows []string) {
	m := d.matrix(a)
	for row := range slices.Chunk(m.Numbers, max(1, m.Columns)) {
		var text []rune
		for _, code := range row {
			text = append(text, rune(code))
		}
		rows = append(rows, string(text))
	}
	return rows
}

// matrix reads the real parts. Writers store them in any type that holds them.
func (d *decoder) matrix(a array) Value {
	if a.rows == 0 || a.columns == 0 {
		return Value{Numbers: []float64{}}
	}
	kind, body := d.element(&a.rest)
	count := a.rows * a.columns
	if kind == typeUTF8 && count != len(body) {
		kind, body = typeUTF32, d.widen(body, count)
	}
	width := widths[kind]
	d.taken += min(count, maxNumbers+1)
	switch {
	case d.err != nil, kind == typeUTF32 && body == nil:
		return Value{}
	case width == 0 || count != len(body)/width:
		d.err = errDamaged
		return Value{}
	case d.taken > maxNumbers:
		d.err = fmt.Errorf("it holds more than the limit of %d numbers: reduce the case", maxNumbers)
		return Value{}
	}
	v := Value{Rows: a.rows, Columns: a.columns, Numbers: make([]float64, count)}
	for i := range count {
		v.Numbers[i%a.rows*a.columns+i/a.rows] = d.number(kind, body[i*width:])
	}
	return v
}

// widen turns UTF-8 into UTF-32. Writers count a character beyond the basic plane as
// one or as two; it returns nil if neither makes the count.
func (d *decoder) widen(text []byte, count int) []byte {
	if len(text) > utf8.UTFMax*min(count, maxNumbers) {
		return nil
	}
	codes := bytes.Runes(text)
	if len(codes) != count {
		units := utf16.Encode(codes)
		codes = codes[:0]
		for _, unit := range units {
			codes = append(codes, rune(unit))
		}
	}
	if len(codes) != count {
		return nil
	}
	wide, _ := binary.Append(nil, d.order, codes) // it fails only for types without a fixed size
	return wide
}

func (d *decoder) number(kind uint32, b []byte) float64 {
	switch kind {
	case 1:
		return float64(int8(b[0]))
	case 3:
		return float64(int16(d.order.Uint16(b)))
	case 4, 17:
		return float64(d.order.Uint16(b))
	case 5:
		return float64(int32(d.order.Uint32(b)))
	case 6, 18:
		return float64(d.order.Uint32(b))
	case 7:
		return float64(math.Float32frombits(d.order.Uint32(b)))
	case 9:
		return math.Float64frombits(d.order.Uint64(b))
	case 12:
		return float64(int64(d.order.Uint64(b)))
	case 13:
		return float64(d.order.Uint64(b))
	}
	return float64(b[0])
}
