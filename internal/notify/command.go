package notify

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"time"
)

// A command is a program and its arguments. It reads the message as one line of JSON.
type command []string

// send discards the program's output, which may quote its secrets.
func (c command) send(ctx context.Context, m message) error {
	line, err := m.encode()
	if err != nil {
		return err
	}
	process := exec.CommandContext(ctx, c[0], c[1:]...)
	process.Stdin = bytes.NewReader(append(line, '\n'))
	process.WaitDelay = time.Second
	if err := process.Run(); err != nil && (process.ProcessState == nil || !process.ProcessState.Success()) {
		return fmt.Errorf("run the command: %w", err)
	}
	return nil
}
