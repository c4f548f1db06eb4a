package source

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/crepkit/crepkit"
)

func TestUnpackedLibraryIsWholeAndMendsItself(t *testing.T) {
	t.Setenv("CREPKIT_HOME", filepath.Join(t.TempDir(), "crep home"))
	dir, err := Unpack(crepkit.Source())
	if err != nil {
		t.Fatal(err)
	}
	if err := os.RemoveAll(filepath.Join(dir, "internal", "model")); err != nil {
		t.Fatal(err)
	}
	if again, err := Unpack(crepkit.Source()); err != nil || again != dir {
		t.Fatalf("unpacked again to %s: %v", again, err)
	}
	list := exec.Command("go", "list", "-deps", "./crep", "./datasets", "./plotting")
	list.Dir, list.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	if output, err := list.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, output)
	}
}
