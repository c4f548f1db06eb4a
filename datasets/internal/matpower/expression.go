package matpower

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// maxDepth bounds the nesting of brackets and of if blocks.
const maxDepth = 50

// parser evaluates the part of MATLAB that case files use, as it reads.
type parser struct {
	scanner
	variables map[string]matrix
	unknown   map[string]error // why a variable has no value
	spent     float64          // elements created so far

	depth    int
	inMatrix bool      // a blank may end an element
	ends     []float64 // what "end" means, innermost last
}

type operator struct {
	symbol string
	level  int
	apply  func(x, y float64) float64
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// Levels of precedence.
const (
	levelOr = iota
	levelAnd
	levelCompare
	levelRange
	levelSum
	levelProduct
	levelPower
)

func or(x, y float64) float64     { return truth(x != 0 || y != 0) }
func and(x, y float64) float64    { return truth(x != 0 && y != 0) }
func times(x, y float64) float64  { return x * y }
func divide(x, y float64) float64 { return x / y }

// operators lists longer symbols before those that they start with.
var operators = []operator{
	{"||", levelOr, or}, {"|", levelOr, or}, {"&&", levelAnd, and}, {"&", levelAnd, and},
	{"==", levelCompare, func(x, y float64) float64 { return truth(x == y) }},
	{"~=", levelCompare, func(x, y float64) float64 { return truth(x != y) }},
	{"<=", levelCompare, func(x, y float64) float64 { return truth(x <= y) }},
	{">=", levelCompare, func(x, y float64) float64 { return truth(x >= y) }},
	{"<", levelCompare, func(x, y float64) float64 { return truth(x < y) }},
	{">", levelCompare, func(x, y float64) float64 { return truth(x > y) }},
	{":", levelRange, nil},
	{"+", levelSum, func(x, y float64) float64 { return x + y }},
	{"-", levelSum, func(x, y float64) float64 { return x - y }},
	{".*", levelProduct, times}, {"*", levelProduct, times}, {"./", levelProduct, divide}, {"/", levelProduct, divide},
	{".^", levelPower, math.Pow}, {"^", levelPower, math.Pow},
}

// operator steps over the next binary operator if it has at least the given level.
func (p *parser) operator(level int) (op operator, found bool) {
	at, line := p.at, p.line
	spaced := p.blanks()
	if strings.IndexByte("|&=~<>:+-.*/^", p.peek()) >= 0 {
		i := slices.IndexFunc(operators, func(op operator) bool { return strings.HasPrefix(p.rest(), op.symbol) })
		// In a matrix, "1 -2" is two elements and "1 - 2" is one.
		sign := i >= 0 && operators[i].level == levelSum && p.inMatrix && spaced && p.ahead(1) != ' ' && p.ahead(1) != '\t'
		if i >= 0 && operators[i].level >= level && !sign {
			return operators[i], p.accept(operators[i].symbol)
		}
	}
	p.at, p.line = at, line
	return op, false
}

// expression evaluates operators of at least the given level.
func (p *parser) expression(level int) matrix {
	p.depth++
	if p.depth > maxDepth {
		p.fail("the expression is nested deeper than the limit of %d: simplify it", maxDepth)
	}
	defer func() { p.depth-- }()
	if p.err != nil {
		return matrix{}
	}
	left := p.operand(level)
	for op, found := p.operator(level); found; op, found = p.operator(level) {
		right := p.expression(op.level + 1)
		leftScalar, rightScalar := len(left.data) == 1, len(right.data) == 1
		switch {
		case op.level == levelRange:
			left = p.span(left, right)
		case op.symbol == "*" && !leftScalar && !rightScalar,
			op.symbol == "/" && !rightScalar,
			op.symbol == "^" && (!leftScalar || !rightScalar):
			p.fail("%s between matrices is not supported: use .%[1]s if it is meant element by element", op.symbol)
		default:
			left = p.combine(left, right, op.apply)
			left.logical = op.level <= levelCompare
		}
	}
	return left
}

// span finishes first:last or first:step:last.
func (p *parser) span(first, second matrix) matrix {
	step, last := scalar(1), second
	if _, found := p.operator(levelRange); found {
		step, last = second, p.expression(levelSum)
	}
	if len(first.data) != 1 || len(step.data) != 1 || len(last.data) != 1 {
		p.fail("a range needs single numbers: correct it")
		return matrix{}
	}
	const rounding = 1e-10 // so that 0:0.1:0.3 reaches its end
	result := p.make(1, max(0, math.Floor((last.data[0]-first.data[0])/step.data[0]+rounding)+1))
	for i := range result.data {
		result.data[i] = first.data[0] + float64(i)*step.data[0]
	}
	return result
}

func (p *parser) operand(level int) (value matrix) {
	p.blanks()
	signed := max(level, levelPower) // a power binds before a sign
	switch c := p.peek(); {
	case p.accept("-"):
		return p.apply(p.expression(signed), func(x float64) float64 { return -x })
	case p.accept("+"):
		return p.expression(signed)
	case p.accept("~"):
		value = p.apply(p.expression(signed), func(x float64) float64 { return truth(x == 0) })
		value.logical = true
		return value
	case isDigit(c) || c == '.' && isDigit(p.ahead(1)):
		value = scalar(p.number())
	case p.accept("("):
		p.within(false, func() { value = p.expression(levelOr) })
		p.expect(")")
	case p.accept("["):
		p.within(true, func() { value = p.literal() })
	case isLetter(c):
		value = p.named(p.name())
	default:
		p.fail("expected a number before %.20q: correct the statement", p.restOfLine())
	}
	for p.accept("'") || p.accept(".'") {
		logical := value.logical
		value = p.transpose(value)
		value.logical = logical
	}
	return value
}

func (p *parser) within(inMatrix bool, read func()) {
	outer := p.inMatrix
	p.inMatrix = inMatrix
	read()
	p.inMatrix = outer
}

// arguments reads a list in parentheses, which may index the given matrix.
func (p *parser) arguments(of matrix) (values []matrix) {
	p.within(false, func() {
		for p.err == nil && (values == nil || p.accept(",")) {
			// With one index, "end" is the number of elements. Only vectors take
			// one index, and for those it is the longer side.
			end := of.columns
			if values == nil && (of.rows != 1 || p.hasSecondIndex()) {
				end = of.rows
			}
			p.ends = append(p.ends, float64(end))
			p.blanks()
			if p.accept(":") {
				values = append(values, matrix{all: true})
			} else {
				values = append(values, p.expression(levelOr))
			}
			p.ends = p.ends[:len(p.ends)-1]
			p.blanks()
		}
	})
	p.expect(")")
	return values
}

// hasSecondIndex looks a short way ahead for a comma before the closing parenthesis.
func (p *parser) hasSecondIndex() bool {
	const longestIndex = 500 // bytes; the bound keeps the reading linear
	for open, i := 0, 0; open >= 0 && i < longestIndex; i++ {
		switch c := p.ahead(i); {
		case c == '(' || c == '[':
			open++
		case c == ')' || c == ']':
			open--
		case c == ',' && open == 0:
			return true
		}
	}
	return false
}

// named evaluates a variable, a constant or a call.
func (p *parser) named(name string) matrix {
	if !p.inMatrix {
		p.blanks()
	}
	if value, known := p.variables[name]; known {
		if p.accept("(") {
			rows, columns := p.selection(value, p.arguments(value), false)
			return p.pick(value, rows, columns)
		}
		return value
	}
	if cause := p.unknown[name]; cause != nil {
		p.fail("%s is needed here, but has no value (%w)", name, cause)
		return matrix{}
	}
	if x, known := constants[name]; known {
		return scalar(x)
	}
	if name == "end" && len(p.ends) > 0 {
		return scalar(p.ends[len(p.ends)-1])
	}
	return p.call(name)
}

// literal reads the rest of a matrix in square brackets.
func (p *parser) literal() matrix {
	var result matrix
	var row []matrix    // the blocks of the current row
	var plain []float64 // its single numbers after the last block
	opened, line := p.line, 0
	flush := func() {
		if len(plain) > 0 {
			row, plain = append(row, matrix{rows: 1, columns: len(plain), data: plain}), plain[len(plain):]
		}
	}
	for p.err == nil {
		p.blanks()
		switch p.peek() {
		case 0:
			p.line = opened
			p.fail("this matrix is never closed: add its ], or get the whole file")
		case ',':
			p.next()
		case ';', '\n', ']':
			flush()
			p.appendRows(&result, row, line)
			row, plain = row[:0], slices.Grow(plain, result.columns)
			if p.accept("]") {
				return result
			}
			p.next()
		default:
			if len(row)+len(plain) == 0 {
				line = p.line
			}
			if x, found := p.loneNumber(); found {
				plain = append(plain, x)
				continue
			}
			value := p.expression(levelOr)
			if strings.IndexByte(" \t\n,;]%#.\x00\xc2", p.peek()) < 0 {
				p.fail("expected a space or a comma before %.20q: correct the row", p.restOfLine())
			} else if len(value.data) == 1 {
				plain = append(plain, value.data[0])
			} else if len(value.data) > 0 {
				flush()
				row = append(row, value)
			}
		}
	}
	return matrix{}
}

// loneNumber reads an element that is a number and no more, as nearly all are. That takes a
// third of the time of an expression.
func (p *parser) loneNumber() (x float64, found bool) {
	rest := p.rest()
	end := 0
	for end < len(rest) && (isDigit(rest[end]) || rest[end] == '.' || end == 0 && rest[0] == '-') {
		end++
	}
	if end == 0 || end+1 >= len(rest) {
		return 0, false
	}
	separated := (rest[end] == '\t' || rest[end] == ' ') && isDigit(rest[end+1])
	if !separated && rest[end] != ';' {
		return 0, false
	}
	x, err := strconv.ParseFloat(rest[:end], 64)
	if err != nil {
		return 0, false
	}
	p.at += end
	return x, true
}

// appendRows puts blocks side by side below the matrix.
func (p *parser) appendRows(m *matrix, blocks []matrix, line int) {
	if len(blocks) == 0 {
		return
	}
	rows, columns := blocks[0].rows, 0
	for _, block := range blocks {
		columns += block.columns
		if block.rows != rows {
			p.fail("blocks of %d and %d rows stand side by side: correct the matrix", rows, block.rows)
		}
	}
	if m.rows > 0 && columns != m.columns {
		p.line = line
		p.fail("this row has %d values, and those before it %d: give every row the same number, with decimal points", columns, m.columns)
	}
	if !p.spend(float64(rows) * float64(columns)) {
		return
	}
	if cap(m.data)-len(m.data) < rows*columns { // append grows a long slice by only a quarter
		m.data = slices.Grow(m.data, len(m.data))
	}
	for i := range rows {
		for _, block := range blocks {
			m.data = append(m.data, block.data[i*block.columns:(i+1)*block.columns]...)
		}
		m.lines = append(m.lines, line)
		if i < len(blocks[0].lines) {
			m.lines[len(m.lines)-1] = blocks[0].lines[i]
		}
	}
	m.rows, m.columns = m.rows+rows, columns
}
