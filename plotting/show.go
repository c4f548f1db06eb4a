package plotting

import (
	"cmp"
	"errors"
	"fmt"
	"html"
	"io"
	"os"
	"reflect"
	"slices"
	"sync"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/internal/notice"
	"github.com/crepkit/crepkit/internal/progress"
)

// Frontend is the display of a notebook. With GoNB:
//
//	plotting.Connect(plotting.Frontend{
//		HTML: gonbui.DisplayHTML, PNG: gonbui.DisplayPng, Update: gonbui.UpdateHTML, Sync: gonbui.Sync})
//
// Any function may be nil; that kind of output then goes where it would in an
// ordinary program.
type Frontend struct {
	HTML   func(html string)
	PNG    func(png []byte)
	Update func(id, html string) // shows a block, or replaces the one with this id
	Sync   func()                // waits until all output has been delivered
	Error  func(err error)       // is told what Show could not display

	// Slider shows a slider at the first of the positions 0 to last, and returns
	// those to which it is moved. See the function [Slider].
	Slider func(last int) <-chan int
}

var display struct {
	sync.Mutex
	Frontend
}

// Connect sends later output to the front end. The zero Frontend disconnects.
func Connect(frontend Frontend) {
	display.Lock()
	defer display.Unlock()
	display.Frontend = frontend
	notice.Listen(showSaved)
	progress.SetFallback(nil)
	if frontend.Update != nil {
		bar := new(progressBar)
		progress.SetFallback(func(r progress.Report) { bar.show(crep.Progress(r)) })
	}
}

// Show displays each item: a network, its nodes or lines, any result of package crep, a [Table],
// a [Figure], a [Comparison], whatever [FigureOf] takes, or anything else as plain text.
//
// Without a front end it behaves like [Fprint] to standard output. An item that
// cannot be shown is reported on standard error and in the returned error, and
// the others are still shown.
func Show(items ...any) error {
	display.Lock()
	defer display.Unlock()
	if display.HTML != nil && slices.ContainsFunc(items, onBusesModel) {
		display.HTML(busesWarning)
	}
	err := display.show(os.Stdout, items)
	if err != nil && display.Error != nil {
		display.Error(err)
	} else if err != nil {
		fmt.Fprintln(os.Stderr, "plotting.Show:", err)
	}
	display.sync()
	return err
}

// Fprint writes the items as plain text. It saves each figure as a new file, in
// the folder that the environment variable CREPKIT_FIGURES names or else the
// temporary folder, and writes the file's path.
func Fprint(w io.Writer, items ...any) error { return Frontend{}.show(w, items) }

func (f Frontend) sync() {
	if f.Sync != nil {
		f.Sync()
	}
}

func (f Frontend) show(w io.Writer, items []any) error {
	return errors.Join(each(items, func(item any) error { return f.showItem(w, item) })...)
}

func (f Frontend) showItem(w io.Writer, item any) error {
	if value := reflect.ValueOf(item); value.Kind() == reflect.Pointer && value.IsNil() {
		return fmt.Errorf("got a nil %T: check the error of the call that made it", item)
	}
	if figure := asFigure(item); figure != nil {
		return f.showFigure(w, figure)
	} else if c, is := item.(*Comparison); is {
		return f.show(w, append(each(c.tables, func(t *Table) any { return t }), c.Maps()))
	}
	tables, err := tabulate(item)
	if err != nil {
		return err
	}
	if tables == nil {
		text, err := plain(item)
		if err != nil {
			return err
		}
		return f.showText(w, `<pre class="`+plainText+`" style="white-space:pre-wrap">`+html.EscapeString(text)+"</pre>", text)
	}
	if len(tables) > 1 {
		tables = slices.DeleteFunc(tables, func(t *Table) bool { return t.hidden })
	}
	return errors.Join(each(tables, func(t *Table) error { return f.showText(w, t.html(), t.String()+"\n") })...)
}

func (f Frontend) showText(w io.Writer, rich, text string) error {
	if f.HTML != nil {
		f.HTML(rich)
		return nil
	}
	_, err := fmt.Fprintln(w, text)
	return err
}

func (f Frontend) showFigure(w io.Writer, figure *Figure) error {
	if err := figure.check(); err != nil {
		return err
	}
	if figure.live != nil && f.HTML != nil {
		fragment, err := figure.live()
		if err == nil {
			f.HTML(fragment)
		}
		return err
	}
	kind := "png"
	if figure.live != nil && f.PNG == nil {
		kind = "html"
	}
	data, err := figure.render(kind)
	if err != nil {
		return err
	}
	if f.PNG != nil {
		f.PNG(data)
		return nil
	}
	path, err := saveNew(data, kind)
	if err != nil {
		return fmt.Errorf("cannot save the figure: %w; set CREPKIT_FIGURES to a folder that can be written to", err)
	}
	_, err = fmt.Fprintf(w, "%s: saved as %s\n", format.Printable(figure.chart.Title()), path)
	return err
}

func saveNew(data []byte, kind string) (path string, err error) {
	dir := cmp.Or(os.Getenv("CREPKIT_FIGURES"), os.TempDir())
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	file, err := os.CreateTemp(dir, "crep-figure-*."+kind)
	if err != nil {
		return "", err
	}
	_, err = file.Write(data)
	return file.Name(), errors.Join(err, file.Close())
}
