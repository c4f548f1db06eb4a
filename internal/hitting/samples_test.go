package hitting

import (
	"testing"

	"github.com/crepkit/crepkit/internal/passage"
	"github.com/crepkit/crepkit/internal/store/storetest"
)

func TestReleasedSamplesOpenWhole(t *testing.T) {
	storetest.OpensWhole[[]passage.Path](t, "../..", pathsFormat)
	// The interfaces of version 1 of the method served only to add replicas by it.
	storetest.OpensWhole[replicasRecord](t, "../..", replicasFormat, "Ladder")
}
