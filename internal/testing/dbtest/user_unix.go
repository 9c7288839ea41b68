//go:build unix

package dbtest

import (
	"os"
	"os/exec"
	"syscall"
)

const terminate = syscall.SIGTERM

// nobody is who the servers run as when the tests run as root, which both refuse.
const nobody = 65534

func unprivileged(cmd *exec.Cmd) {
	if os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
}

func handOver(dir string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	return os.Chown(dir, nobody, nobody)
}
