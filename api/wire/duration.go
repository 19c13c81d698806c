package wire

import (
	"fmt"
	"strings"
	"time"
)

// ParseDuration reads a duration above zero as Go writes them, such as 90s or 1h30m, or in days, such as 30d.
func ParseDuration(text string) (time.Duration, error) {
	spelled, scale := text, time.Duration(1)
	if days, ok := strings.CutSuffix(text, "d"); ok && strings.Trim(days, "0123456789.") == "" {
		spelled, scale = days+"h", 24
	}
	d, err := time.ParseDuration(spelled)
	if err != nil || d <= 0 || d*scale/scale != d {
		return 0, fmt.Errorf("%.40q is not a duration above zero, such as 30s, 10m, 8h or 7d", text)
	}
	return d * scale, nil
}
