package plotting

import (
	"context"
	"crypto/rand"
	"fmt"
	"html"
	"os"
	"os/signal"
	"sync"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/home"
)

// Live returns the context for long computations in a notebook. Under it they
// show a progress bar, the stop button makes them return what they have, and
// their results are cached on disk for later cells.
//
// The cache is the folder "results" under the environment variable CREPKIT_HOME,
// or else under "crepkit" in the user's cache folder. It is safe to delete.
func Live() context.Context {
	ctx := crep.WithProgress(interruptible(), new(progressBar).show)
	dir, err := home.Dir("results")
	if err != nil {
		fmt.Fprintln(os.Stderr, "plotting.Live: results are not cached:", err)
	}
	return crep.WithCache(ctx, dir)
}

// interruptible is one context for the whole process, so that the stop button
// ends every computation of a cell and not only the current one.
var interruptible = sync.OnceValue(func() context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop) // a second interrupt ends the process
	return ctx
})

// progressBar is one block of output, reused for task after task.
type progressBar struct {
	id    string
	tenth int
}

func (b *progressBar) show(p crep.Progress) {
	display.Lock()
	defer display.Unlock()
	if display.Update == nil {
		if tenth := int(10 * p.Fraction); tenth != b.tenth && !p.Done {
			b.tenth = tenth
			fmt.Fprintln(os.Stderr, format.Printable(p.String()))
		}
		return
	}
	if b.id == "" {
		b.id = "crep-" + rand.Text() // an id used by an earlier cell would update that cell
	}
	if p.Done {
		display.Update(b.id, "")
		display.sync()
		return
	}
	value := "" // without one the bar only moves
	if p.Fraction > 0 {
		value = fmt.Sprintf(`value="%.3f" `, p.Fraction)
	}
	display.Update(b.id, fmt.Sprintf(`<div class="%s"><progress %smax="1" style="width:14em"></progress> %s</div>`,
		plainText, value, html.EscapeString(p.String())))
}
