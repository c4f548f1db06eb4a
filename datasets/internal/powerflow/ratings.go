package powerflow

import (
	"math"
	"slices"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// dropPlaceholders makes zero of each rating that stands for none, such as 9900, 9999 or 99999.
func (g *grid) dropPlaceholders() {
	for k := range g.Branches {
		b := &g.Branches[k]
		for _, rating := range []*float64{&b.Rating, &b.Emergency} {
			placeholder := *rating >= 99_000 || *rating >= 9900 && *rating <= 10_000
			if !(*rating > 0) || math.IsInf(*rating, 0) || placeholder && !g.ExactRatings {
				*rating = 0
			}
		}
	}
}

// EmergencyRating chooses among a branch's three ratings the one for outages and
// trips: the second, or the third if the second is no higher than the first.
func EmergencyRating(first, second, third float64) float64 {
	if second > first {
		return second
	}
	return third
}

// deriveRatings turns each rating into the MW that it leaves for the lossless line.
func (g *grid) deriveRatings() error {
	if !g.Classical || g.NoRatings {
		return nil
	}
	var spent []string
	for k := range g.Branches {
		b := &g.Branches[k]
		if !b.On || b.Rating == 0 {
			continue
		}
		b.Rating = g.activeRating(*b, b.Rating)
		b.Emergency = g.activeRating(*b, b.Emergency)
		if b.Rating == 0 {
			spent = append(spent, g.name(*b))
		}
	}
	if spent != nil {
		g.Note("The stored reactive flow alone exceeds the rating of %s, which is set aside for π/2: %s.",
			format.Count(len(spent), "branch"), Names(spent))
	}
	return nil
}

// activeRating returns the mean active flow at which either end of a branch reaches a
// rating S, with its reactive flow Q and its losses as stored: √(S² − Q²) less half
// the losses at the sending end, and plus them at the other.
func (g *grid) activeRating(b Branch, rating float64) float64 {
	if !g.solved {
		b.Stored = [2]complex128{}
	}
	least := math.Inf(1)
	for end, bus := range []int{b.From, b.To} {
		apparent := rating
		if b.Current {
			apparent *= g.Buses[bus].Voltage
		}
		reactive := math.Abs(imag(b.Stored[end]))
		if reactive >= apparent {
			return 0
		}
		beyondMean := math.Abs(real(b.Stored[end])) - math.Abs(b.flow)
		least = min(least, math.Sqrt(apparent*apparent-reactive*reactive)-beyondMean)
	}
	return max(0, least)
}

// rateAs rates a branch that stands for two others, at the flow at which the first of them
// reaches its rating. A factor is the MW that it carries for one more of theirs.
func (b *Branch) rateAs(firstFactor float64, first Branch, secondFactor float64, second Branch) {
	carried := func(factor float64, other Branch, rating float64) float64 {
		room := factor * (rating - math.Abs(other.flow))
		if rating == 0 || factor == 0 || math.Abs(b.flow)+room <= 0 {
			return math.Inf(1)
		}
		return math.Abs(b.flow) + room
	}
	b.Rating = min(carried(firstFactor, first, first.Rating), carried(secondFactor, second, second.Rating))
	b.Emergency = min(carried(firstFactor, first, first.mostRating()), carried(secondFactor, second, second.mostRating()))
	if math.IsInf(b.Rating, 1) {
		b.Rating, b.Emergency = 0, 0
	}
}

// mostRating returns the rating that holds in an emergency, or zero for none.
func (b Branch) mostRating() float64 {
	if b.Rating == 0 {
		return 0
	}
	return max(b.Rating, b.Emergency)
}

// addRatings limits each line to the angle at which it carries its rating.
func (g *grid) addRatings(lines []crep.Line) {
	if g.NoRatings {
		g.Note("The branches' ratings are switched off (--no-ratings), so every line's limit is π/2.")
		return
	}
	branches := slices.DeleteFunc(slices.Clone(g.Branches), func(b Branch) bool { return !b.On })
	var rated, emergency int
	for k, b := range branches {
		most := g.Base * lines[k].Capacity
		if b.Rating == 0 || b.Rating >= most {
			continue
		}
		lines[k].Limit = math.Asin(b.Rating / most)
		rated++
		if b.Emergency > b.Rating {
			lines[k].EmergencyLimit = math.Asin(min(b.Emergency/most, 1))
			emergency++
		}
	}
	if rated == 0 {
		g.Note("No branch has a rating that it could reach, so every line's limit is π/2.")
		return
	}
	carried := "its first rating as active power, since the case stores no reactive flows"
	if g.solved {
		carried = "what its first rating leaves beside the stored reactive flow"
	}
	g.Note("The limit of %d of %s is the angle at which it carries %s (--no-ratings switches that off). "+
		"Any other has no rating that it could reach, and keeps π/2.", rated, format.Count(len(branches), "branch"), carried)
	if emergency > 0 {
		g.Note("After an outage or a trip, a higher emergency rating holds on %s.", format.Count(emergency, "line"))
	}
}
