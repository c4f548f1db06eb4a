package crep

import (
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/crepkit/crepkit/internal/model"
)

// Lag is a damping that acts with a delay. It draws the power
//
//	Gain·s/(1 + s·Time)
//
// times an angle: the phase of its node, or the angle across its line. On a machine's
// node, lags are its governor; on its internal line, its rotor windings; on a bus,
// a load or an inverter that follows the frequency. They leave the synchronous state
// as it is.
type Lag struct {
	Gain float64 `json:"gain"` // k in pu·s/rad, as a damping; it may be negative
	Time float64 `json:"time"` // T in s; zero is ordinary damping
}

// Lags is a list of lags that cannot be changed, so that nodes and lines stay values
// that can be copied and compared. The zero value is the empty list.
type Lags struct{ packed string }

// LagsOf returns the list of the given lags.
func LagsOf(lags ...Lag) Lags {
	packed, _ := binary.Append(nil, binary.LittleEndian, lags) // it fails only for types without a fixed size
	return Lags{string(packed)}
}

// All returns a copy of the lags.
func (l Lags) All() []Lag {
	if l.packed == "" {
		return nil
	}
	lags := make([]Lag, len(l.packed)/binary.Size(Lag{}))
	_, _ = binary.Decode([]byte(l.packed), binary.LittleEndian, lags) // the lengths agree
	return lags
}

// String lists each gain and time.
func (l Lags) String() string { return fmt.Sprint(l.All()) }

// MarshalJSON writes the lags as a list.
func (l Lags) MarshalJSON() ([]byte, error) { return json.Marshal(l.All()) }

// UnmarshalJSON reads what MarshalJSON wrote.
func (l *Lags) UnmarshalJSON(data []byte) error {
	var lags []Lag
	if err := json.Unmarshal(data, &lags); err != nil {
		return err
	}
	*l = LagsOf(lags...)
	return nil
}

// MarshalBinary lets encoding/gob store nodes and lines.
func (l Lags) MarshalBinary() ([]byte, error) { return []byte(l.packed), nil }

// UnmarshalBinary reads what MarshalBinary wrote.
func (l *Lags) UnmarshalBinary(data []byte) error {
	if len(data)%binary.Size(Lag{}) != 0 {
		return fmt.Errorf("%d bytes are no whole number of lags: the data is damaged", len(data))
	}
	l.packed = string(data)
	return nil
}

// SetNodeLags returns the network with the given lags on a node, in place of those
// that it had.
func (n Network) SetNodeLags(id string, lags ...Lag) Network {
	return n.edit("SetNodeLags", func(n *Network) error {
		i, err := n.find(Damping, id)
		if err != nil {
			return err
		}
		n.Nodes[i].Lags = LagsOf(lags...)
		return nil
	})
}

// SetLineLags is [Network.SetNodeLags] for a line.
func (n Network) SetLineLags(name string, lags ...Lag) Network {
	return n.edit("SetLineLags", func(n *Network) error {
		k, err := n.findLine(name)
		if err != nil {
			return err
		}
		n.Lines[k].Lags = LagsOf(lags...)
		return nil
	})
}

func (l Lags) check() error {
	for j, lag := range l.All() {
		if !finite(lag.Gain) {
			return fmt.Errorf("lag number %d has the gain %g: give a finite number", j+1, lag.Gain)
		}
		if lag.Time < 0 || !finite(lag.Time) {
			return fmt.Errorf("lag number %d has the time %g: give a positive one in seconds, or zero for ordinary damping", j+1, lag.Time)
		}
	}
	return nil
}

// compile parts the lags into those with a delay, and ordinary damping.
func (l Lags) compile() (delayed []model.Lag, damping float64) {
	for _, lag := range l.All() {
		if lag.Time == 0 {
			damping += lag.Gain
		} else if lag.Gain != 0 {
			delayed = append(delayed, model.Lag(lag))
		}
	}
	return delayed, damping
}
