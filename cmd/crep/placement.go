package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
)

// placement says where a computation runs: here, as one shard, or on Slurm.
type placement struct {
	call    *call
	shard   *crep.Shard
	out     string
	useJobs bool
	slurm   crep.Slurm
}

func (c *call) placementFlags() *placement {
	p := &placement{call: c}
	c.flags.Func("shard", "compute share `I/N`, counting from 0, and write it to --out", func(text string) error {
		index, count, _ := strings.Cut(text, "/")
		p.shard = new(crep.Shard)
		var errIndex, errCount error
		p.shard.Index, errIndex = strconv.Atoi(index)
		p.shard.Count, errCount = strconv.Atoi(count)
		if errIndex != nil || errCount != nil {
			return errors.New("write it like 0/4")
		}
		return nil
	})
	c.outputFlag("out", "`FILE` for the shard", output{path: &p.out})
	c.flags.BoolVar(&p.useJobs, "slurm", false, "run as a Slurm job array")
	c.flags.IntVar(&p.slurm.Tasks, "tasks", 8, "with --slurm, the number `N` of tasks")
	c.flags.IntVar(&p.slurm.CPUs, "cpus", 1, "with --slurm, `N` cores for each task")
	c.flags.StringVar(&p.slurm.Dir, "job-dir", "crep-jobs", "with --slurm, a `DIR` that the compute nodes share")
	c.flags.Func("sbatch", "with --slurm, an `OPTION` for sbatch, such as --sbatch=--time=30; may be repeated", func(option string) error {
		p.slurm.Options = append(p.slurm.Options, option)
		return nil
	})
	return p
}

// resolve checks the flags against each other, and returns the cluster if one is asked for.
func (p *placement) resolve() (*crep.Slurm, error) {
	switch {
	case (p.shard != nil) != (p.out != ""):
		return nil, usagef("--shard and --out go together")
	case p.shard != nil && p.useJobs:
		return nil, usagef("--slurm makes its own shards: leave out --shard")
	case p.useJobs:
		return &p.slurm, nil
	case p.shard != nil:
		p.shard.Path = p.out
	}
	return nil, p.call.needs("--slurm", "tasks", "cpus", "job-dir", "sbatch")
}

func (p *placement) reportShard(asJSON bool, start time.Time) error {
	return p.call.report(asJSON, object{"shard": p.shard.Index, "shards": p.shard.Count, "out": p.out}, start,
		fmt.Sprintf("Shard %d/%d is in %s. Join the shards with crep merge.", p.shard.Index, p.shard.Count, format.Printable(p.out)))
}
