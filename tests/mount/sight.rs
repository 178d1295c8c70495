//! Mounts that can see more or less of their callers in `/proc`.

use crate::lifecycle::in_namespace;
use crate::support::Scratch;

#[derive(Debug, Clone, Copy)]
pub enum Sight {
    Full,
    /// As on Ubuntu.
    NoSystemCalls,
    /// Every caller has pid 0.
    NoProcesses,
}

impl Sight {
    pub const ALL: [Self; 3] = [Self::Full, Self::NoSystemCalls, Self::NoProcesses];

    /// Runs a script in the scratch folder, with `src` mounted at `mnt`. `other` is GNU tar.
    pub fn run(self, scratch: &Scratch, script: &str) -> String {
        let wrapper = match self {
            Self::Full => "",
            Self::NoSystemCalls => "setpriv --bounding-set -sys_ptrace",
            Self::NoProcesses => "unshare --pid --fork --kill-child",
        };
        let script = format!(
            "set -o pipefail; mkdir -p src mnt bin; cp $(command -v tar) bin/other; PATH=$PWD/bin:$PATH
            export GIT_CONFIG_GLOBAL=/dev/null TAR_OPTIONS=--no-same-owner
            {wrapper} esofs mount -f mnt --source src --timeout 600 2> log & server=$!
            trap 'umount -l mnt; wait $server' EXIT
            until mountpoint -q mnt; do kill -0 $server; sleep 0.01; done
            ({script})"
        );
        in_namespace(scratch, &script)
    }
}
