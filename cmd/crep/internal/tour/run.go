package tour

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/crepkit/crepkit/cmd/crep/internal/notebook"
	"github.com/crepkit/crepkit/cmd/crep/internal/source"
	"github.com/crepkit/crepkit/internal/notice"
)

// frontend stands in for GoNB. It writes each display to standard output as a
// marked line, which keeps displays and printed text in order.
const frontend = `import (
	tourbase64 "encoding/base64"
	tourjson "encoding/json"
	touros "os"
	"github.com/crepkit/crepkit/plotting"
)
func init_display() {
	send := func(mediaType, id, data string) {
		line, _ := tourjson.Marshal([]string{mediaType, id, data})
		touros.Stdout.WriteString(%q + string(line) + "\n")
	}
	plotting.Connect(plotting.Frontend{
		HTML:   func(html string) { send("text/html", "", html) },
		PNG:    func(png []byte) { send("image/png", "", tourbase64.StdEncoding.EncodeToString(png)) },
		Update: func(id, html string) { send("text/html", id, html) },
		Error:  func(err error) { touros.Stderr.WriteString("plotting.Show: " + err.Error() + "\n"); touros.Exit(1) },
	})
}`

// runner builds and runs cells in a scratch module, a process for each, as GoNB does.
type runner struct {
	module string
	marker string
}

func newRunner(library, scratch string) (*runner, error) {
	if _, err := exec.LookPath("go"); err != nil {
		return nil, errors.New("notebook cells are Go programs, but no go command is on PATH: install Go from https://go.dev/dl")
	}
	requirements, errMod := os.ReadFile(filepath.Join(library, "go.mod"))
	sums, errSum := os.ReadFile(filepath.Join(library, "go.sum"))
	module := strings.Replace(string(requirements), "module "+source.Module, "module cell", 1) +
		fmt.Sprintf("\nrequire %s v0.0.0\nreplace %[1]s => %q\n", source.Module, library)
	return &runner{module: scratch, marker: "\x1e" + rand.Text()}, errors.Join(errMod, errSum,
		os.WriteFile(filepath.Join(scratch, "go.mod"), []byte(module), 0o666),
		os.WriteFile(filepath.Join(scratch, "go.sum"), sums, 0o666))
}

// built is a cell that is ready to run, or that failed.
type built struct {
	index  int
	binary string // "" if the cell only declares
	err    error
}

// execute runs every code cell in the folder dir and replaces its outputs. Each
// cell is built while the one before it runs.
func (r *runner) execute(ctx context.Context, n *notebook.Notebook, dir string) error {
	building, stop := context.WithCancel(ctx)
	ready := make(chan built, 1)
	defer func() {
		stop()
		for range ready { // wait for the builder
		}
	}()
	go r.buildAll(building, n, ready)
	count := 0
	for b := range ready {
		count++
		cell, err := n.Cells[b.index], b.err
		cell.Count, cell.Outputs = json.RawMessage(strconv.Itoa(count)), []notebook.Output{}
		if err == nil && b.binary != "" {
			cell.Outputs, err = r.run(ctx, b.binary, dir)
		}
		if ctx.Err() != nil {
			return fmt.Errorf("interrupted in cell %d", b.index+1)
		} else if err != nil {
			return fmt.Errorf("cell %d: %w", b.index+1, err)
		}
	}
	return nil
}

// buildAll builds the code cells in order, up to the first that fails.
func (r *runner) buildAll(ctx context.Context, n *notebook.Notebook, ready chan<- built) {
	defer close(ready)
	var session notebook.Session
	for i, cell := range n.Cells {
		if cell.Type != "code" {
			continue
		}
		name, b := fmt.Sprintf("cell%d", i+1), built{index: i}
		program, runs, err := session.Add(name, string(cell.Source))
		if err == nil && notebook.IsSetup(string(cell.Source)) {
			program, _, err = session.Add("frontend", fmt.Sprintf(frontend, r.marker))
			if runs {
				err = errors.New("the tour does not support %% in the set-up cell: move those statements to a cell of their own")
			}
		}
		if runs {
			b.binary = filepath.Join(r.module, name+".exe")
		}
		if err == nil {
			err = r.build(ctx, program, b.binary)
		}
		b.err = err
		ready <- b
		if err != nil {
			return
		}
	}
}

// build compiles the program, and links it unless binary is "".
func (r *runner) build(ctx context.Context, program []byte, binary string) error {
	args := []string{"build", "-mod=mod", "-buildvcs=false", "-ldflags=-s -w", "-o", binary}
	if binary == "" {
		args = []string{"list", "-mod=mod", "-buildvcs=false", "-export"}
	}
	if err := os.WriteFile(filepath.Join(r.module, "main.go"), program, 0o666); err != nil {
		return err
	}
	build := exec.CommandContext(ctx, "go", args...)
	build.Dir, build.Env = r.module, append(os.Environ(), "GOWORK=off")
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("it does not compile:\n%s", bytes.TrimSpace(bytes.TrimPrefix(output, []byte("# cell\n"))))
	}
	return nil
}

func (r *runner) run(ctx context.Context, binary, dir string) ([]notebook.Output, error) {
	defer func() { _ = os.Remove(binary) }()
	var stdout, stderr bytes.Buffer
	cell := exec.CommandContext(ctx, binary)
	cell.Dir = dir
	cell.Stdout, cell.Stderr = &stdout, &stderr
	cell.Env = append(os.Environ(), notice.CellVariable+"=1")
	cell.Cancel = func() error { return cell.Process.Signal(os.Interrupt) } // lets it save a checkpoint
	cell.WaitDelay = 5 * time.Second
	if err := cell.Run(); err != nil {
		return nil, fmt.Errorf("%w:\n%s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	outputs, err := r.outputs(stdout.String())
	if stderr.Len() > 0 {
		outputs = append(outputs, notebook.Stream("stderr", stderr.String()))
	}
	return outputs, err
}

// outputs splits a cell's standard output into text and displays.
func (r *runner) outputs(stdout string) ([]notebook.Output, error) {
	outputs, places := []notebook.Output{}, map[string]int{}
	for {
		text, rest, found := strings.Cut(stdout, r.marker)
		if text != "" {
			outputs = append(outputs, notebook.Stream("stdout", text))
		}
		if !found {
			// A progress bar ends by updating itself to nothing.
			return slices.DeleteFunc(outputs, func(o notebook.Output) bool { return reflect.DeepEqual(o, notebook.Display("text/html", "")) }), nil
		}
		var line string
		line, stdout, _ = strings.Cut(rest, "\n")
		var display [3]string
		if err := json.Unmarshal([]byte(line), &display); err != nil {
			return nil, fmt.Errorf("a display was cut short: %w", err)
		}
		id, output := display[1], notebook.Display(display[0], display[2])
		if place, known := places[id]; known && id != "" {
			outputs[place] = output
		} else {
			places[id], outputs = len(outputs), append(outputs, output)
		}
	}
}
