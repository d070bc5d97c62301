package param

// Revision counts the releases that have added parameters. Agents tell theirs, since they refuse a parameter that they lack.
type Revision uint8

// The revisions.
const (
	FirstRevision Revision = iota
	SecondRevision

	LatestRevision = SecondRevision
)

// AddedIn marks a parameter that earlier revisions lack. They behaved as if it had the former value.
func (p Parameter) AddedIn(revision Revision, former string) Parameter {
	p.Since, p.Former = revision, former
	return p
}

// DefaultWas marks a parameter whose default differs from the first revision's.
func (p Parameter) DefaultWas(former string) Parameter {
	p.Former = former
	return p
}

// Former returns the first revision's value of each parameter that has been added since, or whose default has changed.
func (l List) Former() Values {
	values := Values{}
	for _, p := range l {
		if p.Former != "" {
			values[p.Name] = p.Former
		}
	}
	return values
}
