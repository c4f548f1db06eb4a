package jsonfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets/internal/text"
)

// reader walks the file token by token. json.Unmarshal would let a repeated,
// misspelt or missing key pass in silence, and could not say where.
type reader struct {
	file    text.File
	decoder *json.Decoder
	version float64  // of the file, or zero if it is missing
	start   int      // offset of the last token
	texts   []string // those read, if their encoding is a guess
}

// fields says how to read each key of an object.
type fields map[string]func() error

// Decode reads a network file.
func Decode(file text.File) (crep.Network, error) {
	var network crep.Network
	// The version comes first: a later format may have keys unknown to this one.
	var head struct{ Version json.Number }
	err := json.Unmarshal([]byte(file.Text), &head)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return network, file.ErrorAt(max(0, int(syntax.Offset)-1), "%w: correct the JSON (it allows no comments, trailing commas, single quotes or NaN)", err)
	}
	version, err := head.Version.Float64()
	if err == nil && !slices.Contains([]float64{1, 2, newest}, version) {
		return network, fmt.Errorf("%s has format version %s, and this release reads versions 1 to %d: update crepkit, or correct the version", file.Name, head.Version, newest)
	}
	r := &reader{file: file, version: version, decoder: json.NewDecoder(strings.NewReader(file.Text))}
	r.decoder.UseNumber()
	seen, err := r.object("the file", fields{
		"version": r.number(new(float64)), "name": r.text(&network.Name), "source": r.text(&network.Source),
		"assumptions": list(r, &network.Assumptions, func(s *string) error { return r.text(s)() }),
		"nodes":       list(r, &network.Nodes, r.node),
		"lines":       list(r, &network.Lines, r.line),
		"sources":     r.since(2, list(r, &network.Sources, r.source)), "base_mva": r.since(2, r.number(&network.BaseMVA)),
		"nominal_frequency": r.since(3, r.number(&network.NominalFrequency)),
		"trips":             r.since(3, list(r, &network.Trips, r.trip)),
	})
	if err == nil {
		err = r.require(0, "the file", seen, "version", "nodes", "lines")
	}
	if version < 3 {
		markInternalLines(&network)
	}
	network.Assumptions = append(network.Assumptions, file.Doubt(r.texts...)...)
	return network, err
}

func (r *reader) node(n *crep.Node) error {
	start := r.next()
	seen, err := r.object("a node", fields{
		"id": r.text(&n.ID), "power": r.number(&n.Power), "inertia": r.number(&n.Inertia), "damping": r.number(&n.Damping),
		"noise": r.number(&n.Noise), "infinite": r.flag(&n.Infinite), "phase": r.number(&n.Phase),
		"x": r.number(&n.Position.X), "y": r.number(&n.Position.Y),
		"noise_time": r.since(2, r.number(&n.NoiseTime)), "limit": r.since(2, r.number(&n.Limit)),
		"noise_rate": r.since(3, r.number(&n.NoiseRate)), "lags": r.since(3, r.lags(&n.Lags)),
		"min_power": r.since(3, r.number(&n.MinPower)), "max_power": r.since(3, r.number(&n.MaxPower)),
		"load": r.since(3, r.number(&n.Load)), "rating": r.since(3, r.number(&n.Rating)),
		"plant": r.since(3, r.text((*string)(&n.Plant))),
	})
	if err != nil {
		return err
	} else if n.Infinite {
		return r.require(start, "the infinite bus", seen, "id")
	}
	return r.require(start, fmt.Sprintf("node %q", n.ID), seen, "id", "power", "inertia", "damping", "noise")
}

func (r *reader) line(l *crep.Line) error {
	start := r.next()
	seen, err := r.object("a line", fields{
		"from": r.text(&l.From), "to": r.text(&l.To), "capacity": r.number(&l.Capacity), "shift": r.number(&l.Shift), "id": r.text(&l.ID),
		"limit": r.since(2, r.number(&l.Limit)), "emergency_limit": r.since(3, r.number(&l.EmergencyLimit)),
		"lags": r.since(3, r.lags(&l.Lags)), "internal": r.since(3, r.flag(&l.Internal)),
		"transformer": r.since(3, r.flag(&l.Transformer)),
	})
	if err != nil {
		return err
	}
	return r.require(start, fmt.Sprintf("line %q", l.From+"-"+l.To), seen, "from", "to", "capacity")
}

func (r *reader) source(s *crep.NoiseSource) error {
	start := r.next()
	seen, err := r.object("a source", fields{
		"name": r.text(&s.Name), "noise_time": r.number(&s.NoiseTime), "noise": r.byNode(&s.Noise),
		"noise_rate": r.since(3, r.number(&s.NoiseRate)),
	})
	if err != nil {
		return err
	}
	return r.require(start, fmt.Sprintf("source %q", s.Name), seen, "name", "noise")
}

func (r *reader) trip(c *crep.Contingency) error {
	start := r.next()
	seen, err := r.object("a trip", fields{
		"name": r.text(&c.Name), "per_year": r.number(&c.PerYear), "node": r.text(&c.Node), "line": r.text(&c.Line),
		"power": r.number(&c.Power), "duration": r.number(&c.Duration),
	})
	if err != nil {
		return err
	}
	what := fmt.Sprintf("trip %q", cmp.Or(c.Name, c.Line, c.Node))
	switch {
	case slices.Contains(seen, "power") && c.Power == 0:
		return r.file.ErrorAt(start, `%s is a step of no power: give one, or leave "power" out to trip the machine`, what)
	case slices.Contains(seen, "duration") && c.Duration == 0:
		return r.file.ErrorAt(start, `%s lasts no time: give a "duration" in seconds, or leave it out`, what)
	}
	return r.require(start, what, seen, "per_year")
}

func (r *reader) lags(lags *crep.Lags) func() error {
	return func() error {
		var all []crep.Lag
		err := list(r, &all, r.lag)()
		*lags = crep.LagsOf(all...)
		return err
	}
}

func (r *reader) lag(l *crep.Lag) error {
	start := r.next()
	seen, err := r.object("a lag", fields{"gain": r.number(&l.Gain), "time": r.number(&l.Time)})
	if err != nil {
		return err
	}
	return r.require(start, "the lag", seen, "gain", "time")
}

// byNode reads an object of numbers whose keys are ids.
func (r *reader) byNode(numbers *map[string]float64) func() error {
	return func() error {
		if err := r.expect('{', "an object with a number for each node's id"); err != nil {
			return err
		}
		for *numbers = map[string]float64{}; r.decoder.More(); {
			var id string
			var x float64
			if err := r.text(&id)(); err != nil {
				return err
			} else if _, repeated := (*numbers)[id]; repeated {
				return r.fail("node %q is repeated: remove one", id)
			} else if err := r.number(&x)(); err != nil {
				return err
			}
			(*numbers)[id] = x
		}
		_, err := r.token()
		return err
	}
}

// since reads a key that the versions before the given one lack.
func (r *reader) since(version float64, read func() error) func() error {
	if r.version != 0 && r.version < version {
		return func() error {
			return r.fail(`this key came with version %g of the format: write "version": %[1]g`, version)
		}
	}
	return read
}

// next returns the offset of the coming token.
func (r *reader) next() int {
	rest := strings.TrimLeft(r.file.Text[r.decoder.InputOffset():], " \t\n,:")
	return len(r.file.Text) - len(rest)
}

func (r *reader) token() (json.Token, error) {
	r.start = r.next()
	token, err := r.decoder.Token()
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, r.fail("%w: correct the JSON", err)
	}
	return token, nil
}

func (r *reader) fail(format string, args ...any) error {
	return r.file.ErrorAt(r.start, format, args...)
}

func (r *reader) expect(delimiter json.Delim, what string) error {
	token, err := r.token()
	if err == nil && token != delimiter {
		return r.fail("expected %s, which starts with %v", what, delimiter)
	}
	return err
}

// object reads an object and returns its keys. A key whose value is null counts as absent.
func (r *reader) object(what string, readers fields) (seen []string, err error) {
	if err := r.expect('{', "an object for "+what); err != nil {
		return nil, err
	}
	for r.decoder.More() {
		token, err := r.token()
		if err != nil {
			return nil, err
		}
		key := strings.ToLower(strings.TrimSpace(fmt.Sprint(token)))
		switch {
		case readers[key] == nil:
			return nil, r.fail("unknown key %q in %s: remove it or use one of %s", token, what, strings.Join(slices.Sorted(maps.Keys(readers)), ", "))
		case slices.Contains(seen, key):
			return nil, r.fail("the key %q is repeated in %s: remove one", key, what)
		case strings.HasPrefix(r.file.Text[r.next():], "null"):
			_, err = r.token()
		default:
			seen, err = append(seen, key), readers[key]()
		}
		if err != nil {
			return nil, err
		}
	}
	_, err = r.token()
	return seen, err
}

func (r *reader) require(offset int, what string, seen []string, keys ...string) error {
	for _, key := range keys {
		if !slices.Contains(seen, key) {
			return r.file.ErrorAt(offset, "%s has no %q: add it", what, key)
		}
	}
	return nil
}

func list[T any](r *reader, items *[]T, read func(*T) error) func() error {
	return func() error {
		if err := r.expect('[', "a list"); err != nil {
			return err
		}
		for r.decoder.More() {
			var item T
			if err := read(&item); err != nil {
				return err
			}
			*items = append(*items, item)
		}
		_, err := r.token()
		return err
	}
}

// scalar reads one value; store tells whether it is acceptable.
func (r *reader) scalar(wanted string, store func(json.Token) bool) func() error {
	return func() error {
		token, err := r.token()
		if err == nil && !store(token) {
			return r.fail("found %.40q: write %s here", fmt.Sprint(token), wanted)
		}
		return err
	}
}

// text takes a number too, since ids are often written bare.
func (r *reader) text(s *string) func() error {
	return r.scalar("text in double quotes", func(token json.Token) bool {
		_, isText := token.(string)
		_, isNumber := token.(json.Number)
		*s = fmt.Sprint(token)
		if r.file.Guessed {
			r.texts = append(r.texts, *s)
		}
		return isText || isNumber
	})
}

// number takes a number in quotes too.
func (r *reader) number(x *float64) func() error {
	return r.scalar("a finite number with a decimal point", func(token json.Token) (ok bool) {
		*x, ok = text.Number(fmt.Sprint(token))
		return ok
	})
}

func (r *reader) flag(b *bool) func() error {
	return r.scalar("true or false", func(token json.Token) (ok bool) {
		*b, ok = token.(bool)
		return ok
	})
}
