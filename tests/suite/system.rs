//! What the tests need that differs between systems.

use std::ffi::OsString;
use std::path::Path;
use std::{fs, io};

use strdb::internal::system::process::{self, Force};

/// How a daemon notices changes unless it is told.
pub const USUAL_WATCHER: &str = if cfg!(target_os = "linux") { "events" } else { "polling" };

/// Text with its paths as Unix writes them, so that one expected value serves every system.
pub fn with_slashes(text: &str) -> String {
    let line = |line: &str| {
        line.replace(if line.starts_with(['{', '[', '"']) { r"\\" } else { r"\" }, "/")
    };
    if cfg!(windows) { text.split_inclusive('\n').map(line).collect() } else { text.into() }
}

/// A path as it appears in such text.
pub fn shown(path: impl AsRef<Path>) -> String {
    with_slashes(path.as_ref().to_str().unwrap())
}

/// What a program needs besides `HOME` and `PATH`, for a user with this `home`.
pub fn variables_of_system(home: &Path) -> Vec<(&'static str, OsString)> {
    let own = [
        ("USERPROFILE", home.into()),
        ("APPDATA", home.join(".config")),
        ("LOCALAPPDATA", home.join(".cache")),
    ];
    let kept = ["SystemRoot", "TMP", "QEMU_LD_PREFIX"]
        .into_iter()
        .filter_map(|name| Some((name, std::env::var_os(name)?)));
    let own = own.map(|(name, path)| (name, path.into())).into_iter().filter(|_| cfg!(windows));
    kept.chain(own).collect()
}

pub fn symlink(target: impl AsRef<Path>, link: &Path) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::symlink(target, link);
    #[cfg(windows)]
    match link.with_file_name(target.as_ref()).is_dir() {
        true => std::os::windows::fs::symlink_dir(
            std::path::PathBuf::from_iter(target.as_ref().components()),
            link,
        ),
        false => std::os::windows::fs::symlink_file(
            std::path::PathBuf::from_iter(target.as_ref().components()),
            link,
        ),
    }
}

/// For every user.
pub fn make_executable(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    return fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o755));
    #[cfg(windows)]
    fs::metadata(path).map(drop)
}

/// The permissions of a file, on a system that has them in this form.
pub fn mode(path: &Path) -> Option<u32> {
    #[cfg(unix)]
    return Some(std::os::unix::fs::MetadataExt::mode(&path.metadata().unwrap()) & 0o7777);
    #[cfg(windows)]
    path.metadata().map(|_| None).unwrap()
}

/// Gives a process no chance to tidy up.
pub fn kill(pid: i32) {
    process::end(pid as u32, Force::Total);
}

/// Asks a process to end, where the system can.
pub fn terminate(pid: i32) {
    process::end(pid as u32, Force::Gentle);
}

pub fn has_exited(pid: i32) -> bool {
    !process::is_alive(pid as u32)
}

/// Stops a process, or lets it go on.
pub fn set_suspended(pid: i32, is_suspended: bool) {
    #[cfg(unix)]
    {
        use rustix::process::{Pid, Signal, kill_process};
        kill_process(
            Pid::from_raw(pid).unwrap(),
            if is_suspended { Signal::STOP } else { Signal::CONT },
        )
        .unwrap();
    }
    #[cfg(windows)]
    {
        use windows_sys::Win32::Foundation::{CloseHandle, HANDLE};
        use windows_sys::Win32::System::Threading::{OpenProcess, PROCESS_SUSPEND_RESUME};
        #[link(name = "ntdll")]
        unsafe extern "system" {
            fn NtSuspendProcess(process: HANDLE) -> i32;
            fn NtResumeProcess(process: HANDLE) -> i32;
        }
        // SAFETY: each call takes only the handle, which is open until the last.
        unsafe {
            let process = OpenProcess(PROCESS_SUSPEND_RESUME, 0, pid as u32);
            assert_eq!(
                if is_suspended { NtSuspendProcess(process) } else { NtResumeProcess(process) },
                0
            );
            CloseHandle(process);
        }
    }
}

/// The number of folders that a process watches.
pub fn watches(pid: i32) -> usize {
    let descriptors = fs::read_dir(format!("/proc/{pid}/fdinfo")).unwrap().flatten();
    let infos = descriptors.filter_map(|entry| fs::read_to_string(entry.path()).ok());
    infos.map(|info| info.matches("inotify wd").count()).sum()
}

/// The side of a new terminal that a test reads, and the side that a program writes to.
#[cfg(target_os = "linux")]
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
