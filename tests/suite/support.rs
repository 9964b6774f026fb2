//! A project in a temporary folder, whose daemons are stopped when it is dropped.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use strdb::internal::system::fs::write_at;
use strdb::internal::system::ipc::Listener;
use strdb::internal::system::path::Canonical;

use serde_json::Value;
use tempfile::TempDir;

pub use crate::system::*;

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
        Self::new(output.status.code().unwrap_or(-1), output.stdout, output.stderr)
    }

    pub fn new(code: i32, out: Vec<u8>, err: Vec<u8>) -> Self {
        let [out, err] = [out, err].map(|bytes| with_slashes(&String::from_utf8_lossy(&bytes)));
        Self { code, out, err }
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
        let base = folder.path().canonical().unwrap();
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
        crate::shell::copy(&fixture("project"), &project.root).unwrap();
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
        command.envs(variables_of_system(&self.base.join("user")));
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
    pub fn take_socket(&self) -> Listener {
        let socket = self.status_path("socket");
        self.ok("stop");
        fs::create_dir_all(socket.parent().unwrap()).unwrap();
        Listener::bind(&socket).unwrap()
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

    /// Runs a script of the tests' own [shell](crate::shell), in which `strdb` is the program under test.
    pub fn script(&self, script: &str) -> Ran {
        crate::shell::run(script, &self.program(STRDB))
    }

    /// Like [`shell`](Self::shell), for a test of what only Linux has.
    #[track_caller]
    pub fn bash(&self, script: &str) {
        let ran = self.bash_script(script);
        assert_eq!(ran.code, 0, "{script}: {ran:?}");
    }

    /// Like [`script`](Self::script), for such a test.
    pub fn bash_script(&self, script: &str) -> Ran {
        let git = "git() { command git -c user.name=test -c user.email=test@example.com -c init.defaultBranch=main \"$@\"; }";
        let strdb = format!("strdb() {{ '{STRDB}' \"$@\"; }}; export -f strdb");
        Ran::of(self.program("bash").arg("-ec").arg(format!("{git}\n{strdb}\n{script}")))
    }

    /// Whether a test may have mounts of its own, which takes the superuser or user namespaces.
    pub fn can_mount(&self) -> bool {
        let can = self.bash_script("unshare -m mount -t tmpfs none ~").code == 0;
        is_possible(can, "`unshare -m` and the right to mount")
    }

    /// Copies both programs into a new folder beside the root, where any user can run them.
    pub fn install(&self, folder: &str) -> PathBuf {
        let folder = self.base.join(folder);
        make_executable(&self.base).and_then(|()| fs::create_dir(&folder)).unwrap();
        for program in [STRDB, STRDBD].map(Path::new) {
            fs::copy(program, folder.join(program.file_name().unwrap())).unwrap();
        }
        folder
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
    is_possible(strdb::internal::system::process::is_superuser(), "the superuser")
}

/// If not, says that the test is skipped. The harness would hide what `eprintln!` says of one that passes.
pub fn is_possible(is: bool, need: &str) -> bool {
    if !is {
        let line = format!(
            "test {} ... skipped, since it takes {need}\n",
            std::thread::current().name().unwrap()
        );
        std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
    }
    is
}

pub fn make_older(file: &Path, days: u64) {
    let then = std::time::SystemTime::now() - Duration::from_secs(days * 24 * 60 * 60);
    fs::File::options().write(true).open(file).unwrap().set_modified(then).unwrap();
}

/// The name of a program's file.
pub fn executable(name: &str) -> String {
    format!("{name}{}", std::env::consts::EXE_SUFFIX)
}

pub fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(path)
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
    write_at(&fs::File::options().write(true).open(path).unwrap(), bytes, at).unwrap();
}
