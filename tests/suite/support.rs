//! A project in a temporary folder, whose daemons are stopped when it is dropped.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};
use serde_json::Value;
use tempfile::TempDir;

pub const STRDB: &str = env!("CARGO_BIN_EXE_strdb");
pub const STRDBD: &str = env!("CARGO_BIN_EXE_strdbd");

/// Nine lines, long enough to count as a copy.
pub const FUNCTION: &str = include_str!("../../fixtures/function.c");

pub struct Project {
    /// Holds the root, the state and the user's home directory.
    pub base: PathBuf,
    pub root: PathBuf,
    pub home: PathBuf,
    _folder: TempDir,
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        Self {
            code: output.status.code().unwrap_or(-1),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    #[track_caller]
    pub fn fails_naming(&self, cause: &str) {
        assert!(self.code == 2 && self.err.contains(cause), "expected `{cause}` in {self:?}");
    }

    /// The answer was `out`, and came with one line on why the disk was scanned.
    #[track_caller]
    pub fn scanned(&self, out: &str, cause: &str) {
        let says_why =
            self.err.starts_with("strdb: scanning the disk, because") && self.err.contains(cause);
        assert!(
            self.code == 0 && self.out == out && says_why && self.err.lines().count() == 1,
            "{self:?}"
        );
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }
}

impl Project {
    pub fn empty() -> Self {
        let folder = TempDir::new().unwrap();
        let base = folder.path().canonicalize().unwrap();
        let (root, home) = (base.join("root"), base.join("state"));
        fs::create_dir(&root).unwrap();
        fs::create_dir(base.join("user")).unwrap();
        Self { base, root, home, _folder: folder }
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let project = Self::empty();
        files.iter().for_each(|(path, text)| project.write(path, text));
        project
    }

    /// A copy of fixtures/project.
    pub fn fixture() -> Self {
        let project = Self::empty();
        assert!(
            Command::new("cp")
                .arg("-R")
                .arg(fixture("project/."))
                .arg(&project.root)
                .status()
                .unwrap()
                .success()
        );
        project
    }

    /// Makes it a git repository, with all its files committed.
    pub fn committed(self) -> Self {
        self.shell("git init -q && git add -A && git commit -q --allow-empty -m start");
        self
    }

    pub fn indexed(self) -> Self {
        self.ok("index");
        self
    }

    /// Indexed once its files are older than a tick of the clock. A younger file is read again
    /// whatever the events say, which would hide one that was missed.
    pub fn settled(self) -> Self {
        let written = Instant::now();
        eventually(|| written.elapsed() > Duration::from_millis(40));
        self.ok("index --rescan");
        self
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.root.join(path)
    }

    pub fn write(&self, path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    /// `program`, in the root and with nothing from the real environment but `PATH`.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env_clear().env("PATH", std::env::var_os("PATH").unwrap_or_default());
        command
            .env("STRDB_HOME", &self.home)
            .env("HOME", self.base.join("user"))
            .env("GIT_CONFIG_NOSYSTEM", "1");
        command.current_dir(&self.root).stdin(Stdio::null());
        command
    }

    /// The arguments are split at spaces; `␣` stands for a space within one.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(STRDB);
        command.args(arguments.split(' ').map(|word| word.replace('␣', " ")));
        command
    }

    /// Stops the daemon, and listens in its place.
    pub fn take_socket(&self) -> std::os::unix::net::UnixListener {
        let socket = self.status_path("socket");
        self.ok("stop");
        std::fs::create_dir_all(socket.parent().unwrap()).unwrap();
        std::os::unix::net::UnixListener::bind(&socket).unwrap()
    }

    pub fn run(&self, arguments: &str) -> Ran {
        Ran::of(&mut self.command(arguments))
    }

    /// The output of a command that must not fail.
    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        let ran = self.run(arguments);
        assert!(ran.code == 0 || (ran.code == 1 && ran.out.is_empty()), "{arguments}: {ran:?}");
        ran.out
    }

    #[track_caller]
    pub fn shell(&self, script: &str) {
        let ran = self.script(script);
        assert_eq!(ran.code, 0, "{script}: {ran:?}");
    }

    /// Runs a bash script, in which `strdb` is the program under test.
    pub fn script(&self, script: &str) -> Ran {
        let git = "git() { command git -c user.name=test -c user.email=test@example.com -c init.defaultBranch=main \"$@\"; }";
        let strdb = format!("strdb() {{ '{STRDB}' \"$@\"; }}; export -f strdb");
        Ran::of(self.program("bash").arg("-ec").arg(format!("{git}\n{strdb}\n{script}")))
    }

    /// Whether a test may have mounts of its own, which takes the superuser or user namespaces.
    pub fn can_mount(&self) -> bool {
        let can = self.script("unshare -m mount -t tmpfs none ~").code == 0;
        if !can {
            eprintln!("skipped: this takes `unshare -m` and the right to mount");
        }
        can
    }

    /// Copies both programs into a new folder beside the root, where any user can run them.
    pub fn install(&self, folder: &str) -> PathBuf {
        self.shell(&format!(
            "chmod 755 .. && mkdir ../{folder} && cp '{STRDB}' '{STRDBD}' ../{folder}"
        ));
        self.base.join(folder)
    }

    pub fn status(&self) -> Value {
        self.run("status --json").json()
    }

    pub fn status_path(&self, name: &str) -> PathBuf {
        self.status()[name].as_str().unwrap().into()
    }

    /// The largest of the segments that the root uses.
    pub fn segment(&self) -> PathBuf {
        let segments =
            self.status_path("index_path").with_file_name("segments").read_dir().unwrap();
        segments
            .map(|entry| entry.unwrap().path())
            .max_by_key(|path| path.metadata().unwrap().len())
            .unwrap()
    }

    pub fn pid(&self) -> i32 {
        self.status()["pid"].as_i64().unwrap() as i32
    }

    /// Each group as `a.c:1-5 b.c:2-6`.
    #[track_caller]
    pub fn groups(&self, arguments: &str) -> Vec<String> {
        let place = |o: &Value| {
            format!("{}:{}-{}", o["path"].as_str().unwrap(), o["start_line"], o["end_line"])
        };
        let group = |g: &Value| {
            g["occurrences"].as_array().unwrap().iter().map(place).collect::<Vec<_>>().join(" ")
        };
        self.run(format!("dupes --format json {arguments}").trim()).json()["groups"]
            .as_array()
            .unwrap()
            .iter()
            .map(group)
            .collect()
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        let _ = self.command("stop --all").current_dir("/").output();
    }
}

/// Whether a test may act as other users.
pub fn is_superuser() -> bool {
    let is = strdb::internal::daemons::user() == 0;
    if !is {
        eprintln!("skipped: this takes the superuser");
    }
    is
}

pub fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(path)
}

pub fn signal(pid: i32, signal: Signal) {
    rustix::process::kill_process(Pid::from_raw(pid).unwrap(), signal).unwrap();
}

/// The number of folders that a process watches.
pub fn watches(pid: i32) -> usize {
    let descriptors = fs::read_dir(format!("/proc/{pid}/fdinfo")).unwrap().flatten();
    let infos = descriptors.filter_map(|entry| fs::read_to_string(entry.path()).ok());
    infos.map(|info| info.matches("inotify wd").count()).sum()
}

pub fn has_exited(pid: i32) -> bool {
    let threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    threads
        .filter_map(|thread| fs::read_to_string(thread.path().join("stat")).ok())
        .all(|stat| stat.contains(") Z "))
}

/// For what happens in its own time, such as a process exiting. Never for freshness.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// The side of a new terminal that a test reads, and the side that a program writes to.
pub fn pseudo_terminal() -> (fs::File, fs::File) {
    use std::os::fd::FromRawFd;
    use std::ptr::{null, null_mut};
    let (mut reader, mut writer) = (0, 0);
    // SAFETY: the pointers are to live locals or null, and both descriptors are new.
    unsafe {
        assert_eq!(libc::openpty(&mut reader, &mut writer, null_mut(), null(), null()), 0);
        (fs::File::from_raw_fd(reader), fs::File::from_raw_fd(writer))
    }
}

/// Ways to damage a file of the index: cut it, spoil its header, and spoil one word wherever it occurs.
pub const DAMAGES: [fn(&Path); 3] = [
    |path| fs::File::options().write(true).open(path).unwrap().set_len(5000).unwrap(),
    |path| overwrite(path, 0, &[0x55; 512]),
    |path| {
        let bytes = fs::read(path).unwrap();
        let places = ["inventory", "stock"].map(|word| memchr::memmem::find_iter(&bytes, word));
        places.into_iter().flatten().for_each(|at| overwrite(path, at as u64, b"X"));
    },
];

fn overwrite(path: &Path, at: u64, bytes: &[u8]) {
    use std::os::unix::fs::FileExt;
    fs::File::options().write(true).open(path).unwrap().write_all_at(bytes, at).unwrap();
}
