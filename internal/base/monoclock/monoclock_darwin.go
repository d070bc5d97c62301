package monoclock

import "golang.org/x/sys/unix"

// monotonic reads the clock that Go's own monotonic time follows, which stands still in sleep.
func monotonic() Time {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_UPTIME_RAW, &now) // cannot fail for a clock that every kernel has
	return Time(now.Nano())
}

func bootID() string {
	id, _ := unix.Sysctl("kern.bootsessionuuid")
	return id
}
