package crep

import (
	"testing"

	"github.com/crepkit/crepkit/internal/store/storetest"
)

func TestReleasedSamplesOpenWhole(t *testing.T) {
	storetest.OpensWhole[shardRecord](t, "..", shardFormat)
	storetest.OpensWhole[jobRecord](t, "..", jobFormat)
}
