package crep

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// resolve checks the options and fills in the defaults.
func (o SweepOptions) resolve(network Network) (SweepOptions, error) {
	if err := cmp.Or(o.Parameter.check(), checkOption("Epsilon", o.Epsilon), checkOption("Workers", o.Workers)); err != nil {
		return o, err
	}
	if len(o.Values) == 0 {
		return o, errors.New("the sweep has no Values: give some, for example with crep.Linspace")
	}
	if o.Hit != nil {
		hit := *o.Hit
		twoEpsilons := hit.Epsilon != 0 && o.Epsilon != 0 && hit.Epsilon != o.Epsilon
		if hit.Cluster != nil || hit.Workers != 0 || twoEpsilons {
			return o, errors.New("a sweep's Hit has its own Cluster, Workers or Epsilon: set these on the sweep itself")
		}
		if err := hit.check(); err != nil {
			return o, err
		}
		o.Hit, o.Epsilon = &hit, cmp.Or(o.Epsilon, hit.Epsilon)
	}
	o.Values = slices.Clone(o.Values)
	o.Designs = slices.Clone(o.Designs)
	o.Metrics = slices.Clone(o.Metrics)
	o.Epsilon = network.epsilon(o.Epsilon)
	o.Workers, o.Cluster = 0, nil
	if len(o.Metrics) == 0 {
		o.Metrics = []Metric{PhiDelta, PhiOmega}
	}
	for _, m := range o.Metrics {
		if _, err := m.info(); err != nil {
			return o, err
		}
		if first := slices.IndexFunc(o.Metrics, Metric.IsLifetime); m.IsLifetime() && m != o.Metrics[first] {
			return o, errors.New("a sweep takes the lifetime of one boundary: run another for the other")
		}
	}
	if len(o.Designs) == 0 {
		o.Designs = []Design{{}}
	}
	for i := range o.Designs {
		if err := o.resolveDesign(i, network); err != nil {
			return o, err
		}
	}
	return o, nil
}

func (o SweepOptions) resolveDesign(i int, network Network) error {
	d := &o.Designs[i]
	switch {
	case d.Name != "":
	case d.Parameter != "":
		d.Name = strings.Join(strings.Fields(fmt.Sprintf("%s %s = %.6g", d.Parameter, d.Item, d.Value)), " ")
	case d.Objective != "":
		d.Name = "best " + string(d.Objective)
	case d.Equalize:
		d.Name = "equal values"
	case d.Network != nil && d.Network.Name != "":
		d.Name = d.Network.Name
	default:
		d.Name = "as given"
	}
	if slices.ContainsFunc(o.Designs[:i], func(other Design) bool { return other.Name == d.Name }) {
		return fmt.Errorf("two designs are named %q: rename one", d.Name)
	}
	if o.Item != "" && (d.Equalize || d.Objective != "" && d.Vary == nil) {
		return fmt.Errorf("design %q would share out the value that the sweep sets at %q: "+
			"sweep the total, or set the design's Vary", d.Name, o.Item)
	}
	if d.Parameter == o.Parameter && d.Item == o.Item {
		return fmt.Errorf("design %q holds the very value that the sweep varies: choose another parameter or item", d.Name)
	}
	for _, value := range o.Values {
		err := o.networkAt(network, *d, value).Validate()
		if err != nil && !errors.Is(err, ErrNoDispatch) {
			return fmt.Errorf("design %q at %s %g: %w", d.Name, o.Parameter, value, err)
		}
	}
	return nil
}

// shared returns the parameter that a design shares out.
func (o SweepOptions) shared() Parameter {
	if o.Parameter == Load {
		return Power
	}
	return o.Parameter
}

func (o SweepOptions) networkAt(network Network, d Design, value float64) Network {
	if d.Network != nil {
		network = *d.Network
	}
	factor, err := network.Factor(o.Parameter, o.Unit)
	if err != nil {
		return network.edit("Sweep", func(*Network) error { return err })
	}
	if d.Equalize && !o.Parameter.optional() {
		network = network.Equalize(o.shared())
	}
	// An item's own value is set last, so that scaling a total does not move it.
	if d.Parameter != "" && d.Item == "" {
		network = network.at(d.Parameter, "", d.Value)
	}
	network = network.at(o.Parameter, o.Item, value/factor)
	if d.Parameter != "" && d.Item != "" {
		network = network.at(d.Parameter, d.Item, d.Value)
	}
	return network
}

// at sets the item's value, or without an item the network's.
func (n Network) at(p Parameter, item string, value float64) Network {
	switch {
	case item != "":
		return n.edit("Sweep", func(n *Network) error {
			_, err := n.findVariable(p, item)
			return err
		}).Set(p, item, value)
	case p.optional():
		return n.SetAll(p, value)
	}
	return n.ScaleTo(p, value)
}
