package release

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"testing"
)

// KeepsJSON fails the test for each field that the release printed, and that has since gone or changed.
// New fields are no change, and neither is the place of a folder.
func KeepsJSON(t testing.TB, what string, released, present []byte) {
	t.Helper()
	var then, now any
	if err := errors.Join(json.Unmarshal(released, &then), json.Unmarshal(present, &now)); err != nil {
		t.Fatalf("%s: %v", what, err)
	}
	for _, change := range changes(what, then, now) {
		t.Error(change)
	}
}

func changes(path string, then, now any) (all []string) {
	switch old := then.(type) {
	case map[string]any:
		current, _ := now.(map[string]any)
		for key, value := range old {
			if _, kept := current[key]; !kept {
				all = append(all, path+"."+key+" has gone")
			} else if key != "dir" {
				all = append(all, changes(path+"."+key, value, current[key])...)
			}
		}
		return all
	case []any:
		if current, _ := now.([]any); len(current) == len(old) {
			for i := range old {
				all = append(all, changes(fmt.Sprintf("%s[%d]", path, i), old[i], current[i])...)
			}
			return all
		}
	case float64:
		if current, ok := now.(float64); ok && math.Abs(current-old) <= 1e-9*math.Abs(old) { // processors round differently
			return nil
		}
	}
	if !reflect.DeepEqual(then, now) {
		all = append(all, fmt.Sprintf("%s was %v, and is %v", path, then, now))
	}
	return all
}
