package plotting

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"html"
	"runtime"
	"time"

	"github.com/crepkit/crepkit/internal/format"
)

// sliderPatience is how long a browser may take to answer. A notebook that is run
// without one, as by nbconvert, goes on after that.
const sliderPatience = 30 * time.Second

// Slider shows a slider over the values, and below it the figure that draw makes of the
// chosen one, starting with the first. Each move computes the figure anew and replaces it
// in place. The cell runs until the stop button is pressed.
//
// A value for which draw fails, also through [crep.Must], shows its error in the figure's
// place. Without a slider in the [Frontend], as in the tour, only the first figure is shown.
func Slider(label string, values []float64, draw func(value float64) *Figure) error {
	if len(values) == 0 || draw == nil {
		return Show(failed("the slider %q has no values or no function: give it both", label))
	}
	display.Lock()
	frontend := display.Frontend
	display.Unlock()
	s := slider{label: label, values: values, draw: draw}
	var moves <-chan int
	if frontend.Slider != nil && frontend.Update != nil {
		moves = frontend.openSlider(interruptible(), len(values)-1)
	}
	if moves == nil {
		const hint = ". To move it, run this cell in the lab, after the set-up cell of a new notebook."
		return Show("The slider's first frame, at "+s.caption(0)+hint, s.figure(0))
	}
	s.follow(interruptible(), frontend, moves)
	return nil
}

// openSlider returns the positions that a new slider takes, or nil if no browser answers.
func (f Frontend) openSlider(ctx context.Context, last int) <-chan int {
	opened := make(chan (<-chan int), 1)
	go func() { opened <- f.Slider(last) }()
	select {
	case moves := <-opened:
		return moves
	case <-time.After(sliderPatience):
	case <-ctx.Done():
	}
	return nil
}

type slider struct {
	label  string
	values []float64
	draw   func(float64) *Figure
}

// follow redraws one block of output until the moves or the context end.
func (s slider) follow(ctx context.Context, f Frontend, moves <-chan int) {
	id := "crep-" + rand.Text()
	update := func(frame, state string) {
		display.Lock()
		defer display.Unlock()
		f.Update(id, fmt.Sprintf(`<div class="%s">%s<div style="font-size:90%%">%s</div></div>`, plainText, frame, state))
		f.sync()
	}
	const running = "Press the stop button (■) to free the kernel for other cells."
	frame := s.frame(0)
	for open := true; open; {
		update(frame, running)
		var position int
		select {
		case position, open = <-moves:
		case <-ctx.Done():
			open = false
		}
		if open {
			frame = s.frame(min(max(position, 0), len(s.values)-1))
		}
	}
	update(frame, "The slider has stopped: run the cell again to move it.")
}

func (s slider) caption(position int) string {
	return s.label + " = " + format.Number(s.values[position], 4)
}

// frame returns the HTML of one position.
func (s slider) frame(position int) string {
	caption := html.EscapeString(s.caption(position))
	png, err := s.figure(position).render("png")
	if err != nil {
		return fmt.Sprintf("<b>%s</b><div>Error: %s</div>", caption, html.EscapeString(err.Error()))
	}
	return fmt.Sprintf(`<div><b>%s</b></div><img alt="%[1]s" style="max-width:100%%" src="data:image/png;base64,%s">`,
		caption, base64.StdEncoding.EncodeToString(png))
}

// figure calls draw, and turns a panic of crep.Must into a failed figure.
func (s slider) figure(position int) (figure *Figure) {
	defer func() {
		fault := recover()
		if fault == nil {
			return
		}
		err, isError := fault.(error)
		if _, isBug := errors.AsType[runtime.Error](err); !isError || isBug {
			panic(fault)
		}
		figure = &Figure{err: err}
	}()
	return s.draw(s.values[position])
}
