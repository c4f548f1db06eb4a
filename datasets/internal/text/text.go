// Package text is the one place where input files become strings.
package text

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxSize is the largest file that is read, in bytes.
const MaxSize = 64 << 20

// File is a decoded file, with every line ending turned into "\n".
type File struct {
	Name string
	Text string
	// Guessed is set if the file was not Unicode and no code page was named. It
	// was then read as Windows-1252, so only its ASCII characters are certain.
	Guessed bool
	// Places words the "line" numbers of a binary file, which has no lines.
	Places func(line int) string
}

// Read reads and decodes a file. The code page applies if the file has no
// byte-order mark; it may be empty.
func Read(path, codePage string) (File, error) {
	data, err := Bytes(path)
	if err != nil {
		return File{}, err
	}
	return Decode(path, data, codePage)
}

// Bytes reads a file of up to MaxSize bytes.
func Bytes(path string) ([]byte, error) {
	data, err := readLimited(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", path, err)
	}
	return data, nil
}

func readLimited(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	tooLarge := fmt.Errorf("it is larger than the limit of %d MiB; remove what the model does not need, or reduce the network", MaxSize>>20)
	if info, err := f.Stat(); err == nil && info.Size() > MaxSize {
		return nil, tooLarge
	}
	data, err := io.ReadAll(io.LimitReader(f, MaxSize+1)) // a pipe has no size to check beforehand
	if len(data) > MaxSize {
		return nil, tooLarge
	}
	return data, err
}

// Decode is Read for bytes at hand.
func Decode(name string, data []byte, codePage string) (File, error) {
	f := File{Name: name}
	named, err := lookUp(codePage)
	if err != nil {
		return f, err
	}
	chosen := detect(data)
	if chosen == nil {
		chosen = named
	}
	if chosen == nil && !utf8.Valid(data) {
		chosen = charmap.Windows1252
		f.Guessed = true
	}
	if chosen != nil {
		if data, err = chosen.NewDecoder().Bytes(data); err != nil {
			return f, fmt.Errorf("%s: %w: save it as UTF-8", name, err)
		}
	}
	// Ctrl-Z ends files from DOS.
	f.Text = strings.TrimRight(strings.TrimLeft(string(data), "\ufeff"), "\x1a")
	f.Text = strings.ReplaceAll(strings.ReplaceAll(f.Text, "\r\n", "\n"), "\r", "\n")
	if at := strings.IndexByte(f.Text, 0); at >= 0 {
		return f, f.ErrorAt(at, "this is not a text file: export it as text (from a spreadsheet, as CSV)")
	}
	if at := strings.IndexRune(f.Text, utf8.RuneError); at >= 0 && chosen != nil && !f.Guessed {
		return f, f.ErrorAt(at, "a character is damaged or in another encoding: save the file again as UTF-8")
	}
	return f, nil
}

func lookUp(codePage string) (encoding.Encoding, error) {
	if codePage == "" {
		return nil, nil
	}
	if e, err := htmlindex.Get(codePage); err == nil {
		return e, nil
	}
	if e, err := ianaindex.IANA.Encoding(codePage); err == nil && e != nil {
		return e, nil
	}
	return nil, fmt.Errorf("unknown encoding %q: use a name such as windows-1252, iso-8859-2, macintosh, cp850 or gbk", codePage)
}

// markWithin is how many bytes are looked at to recognise an encoding.
const markWithin = 512

// detect recognises Unicode by its byte-order mark, and unmarked UTF-16 by the
// zero byte beside each ASCII character.
func detect(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	ascii := func(order binary.ByteOrder) bool {
		found, units := 0, min(len(data), markWithin)/2
		for i := range units {
			if unit := order.Uint16(data[2*i:]); unit > 0 && unit < 128 {
				found++
			}
		}
		return 2*found > units
	}
	switch {
	case starts("\xef\xbb\xbf"):
		return unicode.UTF8
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), ascii(binary.LittleEndian):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case ascii(binary.BigEndian):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// Place names a line of the file, for a message.
func (f File) Place(line int) string {
	if f.Places != nil {
		return f.Places(line)
	}
	return fmt.Sprintf("line %d", line)
}

// Errorf returns an error that points at a line of the file.
func (f File) Errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s, %s: %w", f.Name, f.Place(line), fmt.Errorf(format, args...))
}

// ErrorAt returns an error that points at a byte of the text.
func (f File) ErrorAt(offset int, format string, args ...any) error {
	before := f.Text[:min(offset, len(f.Text))]
	column := utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]) + 1
	return fmt.Errorf("%s, line %d, column %d: %w", f.Name, strings.Count(before, "\n")+1, column, fmt.Errorf(format, args...))
}

// Doubt returns the assumption to list if the guessed code page decided how any
// of the kept texts reads, and otherwise nothing.
func (f File) Doubt(kept ...string) []string {
	for _, s := range kept {
		if f.Guessed && len(s) != utf8.RuneCountInString(s) {
			return []string{fmt.Sprintf("%s is not Unicode and was read as Windows-1252, which gives %q. If that looks wrong, set the encoding option (--encoding).", f.Base(), s)}
		}
	}
	return nil
}

// Base returns the file's name without its folder.
func (f File) Base() string { return filepath.Base(f.Name) }
