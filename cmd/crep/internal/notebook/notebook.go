// Package notebook reads and writes Jupyter notebooks, and turns the Go cells
// of a GoNB notebook into programs.
package notebook

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// Notebook is a file in nbformat 4. What the package does not interpret is
// kept as it is.
type Notebook struct {
	Cells    []*Cell         `json:"cells"`
	Metadata json.RawMessage `json:"metadata"`
	Format   int             `json:"nbformat"`
	Minor    int             `json:"nbformat_minor"`
}

// Cell is a cell of any type. Only code cells have a count and outputs.
type Cell struct {
	Attachments json.RawMessage `json:"attachments,omitempty"`
	Type        string          `json:"cell_type"`
	Count       json.RawMessage `json:"execution_count,omitempty"`
	ID          string          `json:"id,omitempty"`
	Metadata    json.RawMessage `json:"metadata"`
	Outputs     []Output        `json:"outputs,omitzero"`
	Source      Text            `json:"source"`
}

// Output is one output of a code cell, as nbformat lays it out.
type Output map[string]any

// Display returns an output of the given media type.
func Display(mediaType, data string) Output {
	return Output{"output_type": "display_data", "metadata": struct{}{}, "data": map[string]any{mediaType: data}}
}

// Stream returns text written to "stdout" or "stderr".
func Stream(name, text string) Output {
	return Output{"output_type": "stream", "name": name, "text": text}
}

// Text is a string that the file stores whole or as a list of lines.
type Text string

// UnmarshalJSON implements json.Unmarshaler.
func (t *Text) UnmarshalJSON(data []byte) error {
	var lines []string
	if json.Unmarshal(data, &lines) != nil {
		return json.Unmarshal(data, (*string)(t))
	}
	*t = Text(strings.Join(lines, ""))
	return nil
}

// MarshalJSON implements json.Marshaler.
func (t Text) MarshalJSON() ([]byte, error) {
	return encode(slices.AppendSeq([]string{}, strings.Lines(string(t))))
}

// Parse reads a notebook.
func Parse(data []byte) (*Notebook, error) {
	n := new(Notebook)
	if err := json.Unmarshal(bytes.TrimPrefix(data, []byte("\ufeff")), n); err != nil {
		return nil, fmt.Errorf("not a notebook (%w): save it again from Jupyter", err)
	}
	if n.Format != 4 || slices.Contains(n.Cells, nil) {
		return nil, fmt.Errorf("not a notebook in nbformat 4 (it says %d): save it again from Jupyter", n.Format)
	}
	return n, nil
}

// Encode returns the notebook's file.
func (n *Notebook) Encode() ([]byte, error) { return encode(n) }

// encode lays JSON out as Jupyter does, which keeps differences small.
func encode(value any) ([]byte, error) {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", " ")
	err := encoder.Encode(value)
	return b.Bytes(), err
}

// Title returns the first top-level heading, or "".
func (n *Notebook) Title() string {
	for _, cell := range n.Cells {
		if title, found := strings.CutPrefix(string(cell.Source), "# "); found && cell.Type == "markdown" {
			title, _, _ = strings.Cut(title, "\n")
			return title
		}
	}
	return ""
}
