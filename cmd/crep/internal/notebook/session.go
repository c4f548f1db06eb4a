package notebook

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/imports"
)

const gonbModule = "github.com/janpfeifer/gonb"

// Session holds the declarations that carry over from cell to cell.
//
// It understands this much of GoNB's syntax: Go declarations, of which a later
// one replaces an earlier one of the same name; "%%" or "%main" before the body
// of main; and functions named init_*, which run first. Imports of the standard
// library are added and unused ones dropped. Anything else is refused by name.
type Session struct {
	imports      map[string]string // local name, or "", by path
	declarations []declaration
}

type declaration struct {
	names []string
	text  string
}

// IsSetup reports whether the cell is the one that connects plotting to GoNB.
func IsSetup(source string) bool {
	return strings.Contains(source, gonbModule+"/gonbui") && strings.Contains(source, "func init_display(")
}

// Add takes in a cell and returns the program to build for it, and whether the
// cell has a main to run. Errors and the compiler give positions as name:line.
//
// Of the set-up cell, the "go mod edit" command and the import of GoNB are left
// out; the caller then adds an init_display of its own.
func (s *Session) Add(name, source string) (program []byte, runs bool, err error) {
	code, err := expand(name, source)
	if err != nil {
		return nil, false, err
	}
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "", code, parser.SkipObjectResolution)
	if err != nil {
		return nil, false, fmt.Errorf("%w (statements belong after a line with %%%%)", err)
	}
	if s.imports == nil {
		s.imports = map[string]string{}
	}
	for _, spec := range file.Imports {
		if path, local := importOf(spec); !strings.HasPrefix(path, gonbModule) {
			s.imports[path] = local
		} else if !IsSetup(source) {
			return nil, false, fmt.Errorf("%s: the tour does not support the import %q: use plotting.Show, or run the notebook with crep lab", name, path)
		}
	}
	textOf := func(prefix string, node ast.Node) string {
		start, end := files.Position(node.Pos()), files.Position(node.End())
		return fmt.Sprintf("//line %s:%d\n%s%s\n", name, start.Line, prefix, code[start.Offset:end.Offset])
	}
	main := "func main() {}\n"
	for _, d := range file.Decls {
		switch d := d.(type) {
		case *ast.FuncDecl:
			if key := functionKey(d); key == "main" {
				main, runs = textOf("", d), true
			} else if strings.HasPrefix(key, "init_") {
				s.declare([]string{key}, strings.Replace(textOf("", d), "func "+key, "func init", 1))
			} else {
				s.declare([]string{key}, textOf("", d))
			}
		case *ast.GenDecl:
			if d.Tok == token.CONST { // kept whole, for iota
				s.declare(namesOf(d.Specs...), textOf("", d))
			} else if d.Tok != token.IMPORT {
				for _, spec := range d.Specs {
					s.declare(namesOf(spec), textOf(d.Tok.String()+" ", spec))
				}
			}
		}
	}
	program, err = s.compose(main)
	return program, runs, err
}

// expand turns a cell into a Go file with the same line numbers.
func expand(name, source string) (string, error) {
	lines, closing := strings.Split(source, "\n"), ""
	continued := false // the line belongs to the shell command above it
	for i, line := range lines {
		switch command := strings.TrimSpace(line); {
		case continued, IsSetup(source) && isSetupCommand(lines[i:]):
			lines[i], continued = "", strings.HasSuffix(line, `\`)
		case !strings.HasPrefix(line, "%") && !strings.HasPrefix(line, "!") && !strings.HasPrefix(line, "//gonb:"):
		case (command == "%%" || command == "%main") && closing == "":
			lines[i], closing = "func main() {", "\n}"
		default:
			return "", fmt.Errorf("%s:%d: the tour does not support %q: remove it, or run the notebook with crep lab", name, i+1, command)
		}
	}
	return fmt.Sprintf("package main\n//line %s:1\n%s%s\n", name, strings.Join(lines, "\n"), closing), nil
}

// isSetupCommand reports whether the lines start with the shell command that points
// the cells' module at the library. A backslash continues it on the next line.
func isSetupCommand(lines []string) bool {
	joined := strings.ReplaceAll(strings.Join(lines, "\n"), "\\\n", " ")
	command, _, _ := strings.Cut(joined, "\n")
	return strings.HasPrefix(command, "!*") && strings.Contains(command, "go mod edit ")
}

func importOf(spec *ast.ImportSpec) (path, local string) {
	path, _ = strconv.Unquote(spec.Path.Value) // the parser has checked the quotes
	if spec.Name != nil {
		local = spec.Name.Name
	}
	return path, local
}

// functionKey names a function, or a method together with its type.
func functionKey(f *ast.FuncDecl) string {
	receiver := ""
	if f.Recv != nil && len(f.Recv.List) > 0 {
		ast.Inspect(f.Recv.List[0].Type, func(n ast.Node) bool {
			if id, ok := n.(*ast.Ident); ok && receiver == "" {
				receiver = id.Name + "."
			}
			return true
		})
	}
	return receiver + f.Name.Name
}

func namesOf(specs ...ast.Spec) []string {
	var names []string
	for _, spec := range specs {
		switch spec := spec.(type) {
		case *ast.TypeSpec:
			names = append(names, spec.Name.Name)
		case *ast.ValueSpec:
			for _, id := range spec.Names {
				names = append(names, id.Name)
			}
		}
	}
	return names
}

func (s *Session) declare(names []string, text string) {
	s.declarations = append(slices.DeleteFunc(s.declarations, func(old declaration) bool {
		return slices.ContainsFunc(old.names, func(name string) bool { return name != "_" && slices.Contains(names, name) })
	}), declaration{names, text})
}

// compose writes the program. goimports chooses the imports, but the body is
// left unformatted so that its line numbers stay those of the cells.
func (s *Session) compose(main string) ([]byte, error) {
	var body, header strings.Builder
	for _, d := range s.declarations {
		body.WriteString(d.text)
	}
	body.WriteString(main)
	for _, path := range slices.Sorted(maps.Keys(s.imports)) {
		fmt.Fprintf(&header, "import %s %q\n", s.imports[path], path)
	}
	fixed, err := imports.Process("main.go", []byte("package main\n"+header.String()+body.String()), nil)
	if err != nil {
		return nil, err
	}
	file, err := parser.ParseFile(token.NewFileSet(), "", fixed, parser.ImportsOnly)
	if err != nil {
		return nil, err
	}
	program := []byte("package main\n")
	for _, spec := range file.Imports {
		path, local := importOf(spec)
		program = fmt.Appendf(program, "import %s %q\n", local, path)
	}
	return append(program, body.String()...), nil
}
