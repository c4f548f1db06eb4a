//go:build unix

// Command trips times the study of trips on one case, for docs/trips.md.
//
//	trips -duration 30 -dyr npcc_full.dyr npcc.raw    each trip for 30 s, as ANDES is timed
//	trips -calls trips,lifetime,hazard case_ACTIVSg2000.m
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"runtime/pprof"
	"strings"
	"syscall"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/datasets"
)

var (
	dyr      = flag.String("dyr", "", "a PSS/E file of machine data")
	duration = flag.Float64("duration", 0, "of each trip in seconds; default 900")
	kind     = flag.String("kind", "", "keep only the trips of this kind: machine or line")
	every    = flag.Int("every", 1, "keep only every nth trip")
	calls    = flag.String("calls", "trips", "which to time, with commas between: trips, lifetime, hazard")
	workers  = flag.Int("workers", 0, "cores; default: all")
	profile  = flag.String("profile", "", "write a CPU profile to this file")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("trips: name one case")
	}
	if err := run(flag.Arg(0)); err != nil {
		log.Fatal("trips: ", err)
	}
}

func run(name string) error {
	network, err := datasets.Load(name, datasets.LoadOptions{Model: datasets.Detailed, DYR: *dyr, Trips: true})
	if err != nil {
		return err
	}
	all := network.Trips
	network.Trips = nil
	for j, trip := range all {
		if j%*every == 0 && (*kind == "" || trip.Kind() == crep.Cause(*kind)) {
			trip.Duration = *duration
			network.Trips = append(network.Trips, trip)
		}
	}
	if *profile != "" {
		file, err := os.Create(*profile)
		if err != nil {
			return err
		}
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	fmt.Printf("%s, %d trips\n", network, len(network.Trips))
	for call := range strings.SplitSeq(*calls, ",") {
		start, used := time.Now(), processorTime()
		result, err := perform(call, network)
		if err != nil {
			return err
		}
		used = processorTime() - used
		fmt.Printf("%-8s  %7.3f s, of the processor %7.3f s, or %.2f ms a trip: %s\n", call,
			time.Since(start).Seconds(), used.Seconds(), 1000*used.Seconds()/float64(len(network.Trips)), result)
	}
	return nil
}

func perform(call string, network crep.Network) (string, error) {
	ctx := context.Background()
	switch call {
	case "trips":
		r, err := crep.Trips(ctx, network, crep.TripOptions{Boundary: crep.BothBoundaries, Workers: *workers})
		if err != nil {
			return "", err
		}
		var estimated, steps int
		for _, trip := range r.Trips {
			steps += len(trip.Times)
			if trip.Estimated {
				estimated++
			}
		}
		return fmt.Sprintf("%.4g hits a year, %d estimated, %d steps a trip %v", r.HitsPerYear, estimated, steps/len(r.Trips), r.Warnings), nil
	case "lifetime":
		r, err := crep.Lifetime(ctx, network, crep.LifetimeOptions{Boundary: crep.BothBoundaries, Workers: *workers})
		if err != nil {
			return "", err
		}
		return fmt.Sprintf("%.4g s %v", r.Mean, r.Warnings), nil
	case "hazard":
		r, err := crep.Hazard(ctx, network, crep.HazardOptions{Workers: *workers})
		if err != nil {
			return "", err
		}
		return fmt.Sprintf("%d levels", len(r.Frequency)+len(r.Loading)), nil
	}
	return "", fmt.Errorf("unknown call %q: use trips, lifetime or hazard", call)
}

// processorTime returns what the process has used so far, on all cores.
func processorTime() time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		return 0
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
