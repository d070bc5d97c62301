package sweep

import (
	"fmt"
	"strconv"
	"strings"
)

// Shard is one of Count equal shares of a grid, numbered from 1. The zero Shard is the whole.
type Shard struct {
	Index int `json:"index"`
	Count int `json:"count"`
}

// ParseShard reads I/N.
func ParseShard(text string) (Shard, error) {
	before, after, _ := strings.Cut(text, "/")
	index, badIndex := strconv.Atoi(strings.TrimSpace(before))
	count, badCount := strconv.Atoi(strings.TrimSpace(after))
	switch {
	case badIndex != nil || badCount != nil || count < 1:
		return Shard{}, fmt.Errorf("%q is not a shard; write I/N, like 2/8 for the second of eight", text)
	case index < 1 || index > count:
		return Shard{}, fmt.Errorf("there is no shard %d/%d: shards are counted from 1; use 1/%[2]d to %[2]d/%[2]d", index, count)
	}
	return Shard{index, count}, nil
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// IsPart reports whether other shards have the rest of the grid.
func (s Shard) IsPart() bool { return s.Count > 1 }

func (s Shard) takes(dealt int) bool { return !s.IsPart() || dealt%s.Count == s.Index-1 }
