//! Runs and times programs on one tree.

use std::ffi::OsStr;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Output, Stdio};
use std::sync::Arc;
use std::sync::LazyLock;
use std::time::Instant;

use tempfile::TempDir;

/// The program to measure: the one that `STRDB` names, such as a package's, or else the one of this build.
pub static STRDB: LazyLock<String> =
    LazyLock::new(|| std::env::var("STRDB").unwrap_or_else(|_| env!("CARGO_BIN_EXE_strdb").into()));

pub struct Lab {
    pub root: PathBuf,
    /// Holds the index, unless `STRDB_HOME` is set, which lets benchmarks share one.
    pub scratch: Arc<TempDir>,
}

impl Lab {
    pub fn new(root: PathBuf) -> Self {
        Self { root, scratch: TempDir::new().unwrap().into() }
    }

    /// With an empty tree of its own.
    pub fn generated() -> Self {
        let mut lab = Self::new(PathBuf::new());
        lab.root = lab.scratch.path().join("tree");
        std::fs::create_dir(&lab.root).unwrap();
        lab
    }

    /// Another empty tree beside a generated one, with the same `STRDB_HOME`.
    pub fn neighbour(&self, name: &str) -> Self {
        let root = self.scratch.path().join(name);
        std::fs::create_dir(&root).unwrap();
        Self { root, scratch: self.scratch.clone() }
    }

    /// The space that the state of a generated tree and its neighbours takes, by `du`.
    pub fn disk_bytes(&self) -> f64 {
        let output = timed(self.program("du", &["-sk"]).arg(self.scratch.path().join("home"))).1;
        1024.0
            * String::from_utf8_lossy(&output.stdout)
                .split_whitespace()
                .next()
                .unwrap()
                .parse::<f64>()
                .unwrap()
    }

    pub fn write(&self, path: impl AsRef<std::path::Path>, bytes: impl AsRef<[u8]>) {
        let path = self.root.join(path);
        std::fs::create_dir_all(path.parent().unwrap())
            .and_then(|()| std::fs::write(path, bytes))
            .unwrap();
    }

    pub fn program<S: AsRef<OsStr>>(&self, program: &str, arguments: &[S]) -> Command {
        // A static program has this function only if it names it. Without it the standard library forks,
        // and the time to copy this process's memory map would be counted as the program's.
        #[cfg(all(target_os = "linux", target_env = "gnu", target_feature = "crt-static"))]
        std::hint::black_box(libc::posix_spawn_file_actions_addchdir_np as *const ());
        let mut command = Command::new(program);
        command
            .args(arguments)
            .current_dir(&self.root)
            .stdin(Stdio::null())
            .env_remove("RIPGREP_CONFIG_PATH")
            .env_remove("CI");
        command
    }

    pub fn strdb<S: AsRef<OsStr>>(&self, subcommand: &str, arguments: &[S]) -> Command {
        let mut command = self.program(&STRDB, &[subcommand, "--root"]);
        let shared =
            std::env::var_os("STRDB_HOME").filter(|_| !self.root.starts_with(self.scratch.path()));
        command
            .arg(&self.root)
            .args(arguments)
            .env("STRDB_HOME", shared.unwrap_or(self.scratch.path().join("home").into()));
        command
    }

    /// Runs a command that takes no arguments, and returns the seconds it took.
    pub fn order(&self, subcommand: &str) -> f64 {
        let (seconds, output) = timed(&mut self.strdb::<&str>(subcommand, &[]));
        assert!(output.status.success(), "{output:?}");
        seconds
    }

    pub fn status(&self, field: &str) -> u64 {
        let status: serde_json::Value =
            serde_json::from_slice(&timed(&mut self.strdb("status", &["--json"])).1.stdout)
                .unwrap();
        status[field].as_u64().unwrap_or(0)
    }

    /// The daemon's [memory](resident).
    pub fn memory(&self, field: &str) -> f64 {
        resident(self.status("pid"), field)
    }

    /// The seconds that ripgrep takes to go through the tree and find nothing.
    pub fn scan_time(&self) -> f64 {
        median(5, &mut self.program("rg", &["-F", "no_such_text_anywhere"]))
    }

    /// The files that ripgrep lists with these flags.
    pub fn files(&self, flags: &[&str]) -> Vec<PathBuf> {
        let listing =
            timed(self.program("rg", &["--files", "--sort", "path"]).args(flags)).1.stdout;
        String::from_utf8_lossy(&listing).lines().map(|path| self.root.join(path)).collect()
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        let _ = self.strdb::<&str>("stop", &[]).output();
    }
}

/// A process's memory in MiB: `VmHWM` for its peak, or `Pss` for what it holds now, with its share of the pages
/// that others hold too. `Pss_Anon` leaves out the program's code.
pub fn resident(pid: u64, field: &str) -> f64 {
    of_process(pid, if field.starts_with("Pss") { "smaps_rollup" } else { "status" }, field)
        / 1024.0
}

/// A field of one of a process's files in /proc.
pub fn of_process(pid: u64, file: &str, field: &str) -> f64 {
    let text = std::fs::read_to_string(format!("/proc/{pid}/{file}")).unwrap();
    let value = text.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':')).unwrap();
    value.split_whitespace().next().unwrap().parse().unwrap()
}

/// Whole-process wall time in seconds, with the output read from a pipe.
pub fn timed(command: &mut Command) -> (f64, Output) {
    let started = Instant::now();
    let output =
        command.output().unwrap_or_else(|error| panic!("{:?}: {error}", command.get_program()));
    (started.elapsed().as_secs_f64(), output)
}

pub fn median(runs: usize, command: &mut Command) -> f64 {
    middle((0..runs).map(|_| timed(command).0).collect())
}

pub fn middle(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Seconds, and the peak MiB of the largest of the process and its children.
pub fn cost(command: &mut Command) -> (f64, f64) {
    let (seconds, used) = usage(command);
    (seconds, used.ru_maxrss as f64 / 1024.0)
}

/// Seconds, and what the process and its children used.
pub fn usage(command: &mut Command) -> (f64, libc::rusage) {
    let (started, child) = (Instant::now(), command.stdout(Stdio::null()).spawn().unwrap());
    // SAFETY: all zeros is a valid `rusage`, and both pointers are to live locals.
    let (status, usage) = unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
        assert!(libc::wait4(child.id() as i32, &mut status, 0, &mut usage) > 0);
        (status, usage)
    };
    assert!(ExitStatus::from_raw(status).success(), "{command:?}");
    (started.elapsed().as_secs_f64(), usage)
}
