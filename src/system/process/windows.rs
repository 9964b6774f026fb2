//! Processes on Windows.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::os::windows::io::{AsRawHandle, IntoRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use windows_sys::Win32::Foundation::{
    CloseHandle, GetHandleInformation, HANDLE_FLAG_INHERIT, SetHandleInformation, WAIT_TIMEOUT,
};
use windows_sys::Win32::Security::TokenElevation;
use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_PIPE, GetFileType};
use windows_sys::Win32::System::Console::*;
use windows_sys::Win32::System::Threading::*;

use super::Force;
use crate::system::windows::{of_token, owned};

/// No account may use every other's folders without asking.
pub fn is_superuser() -> bool {
    false
}

/// They are those of the account, which a daemon shares with its clients.
pub(crate) fn groups() -> Vec<u32> {
    Vec::new()
}

/// 1 if this process runs as an administrator.
pub(crate) fn reading_capabilities() -> u64 {
    of_token(TokenElevation).map_or(0, |answer| answer[0])
}

/// There are none to compare.
pub(crate) fn limits() -> Vec<u64> {
    Vec::new()
}

pub(crate) fn umask() -> Option<u32> {
    None
}

pub(crate) fn give_umask(_: &mut Command, _: u32) {}

/// Whether two names are those of one variable.
pub(crate) fn is_same_variable(name: &[u8], other: &[u8]) -> bool {
    name.eq_ignore_ascii_case(other)
}

/// What to run for a daemon. A running program can be neither replaced nor deleted, and that would fail every
/// upgrade, so it is a copy in the root's `state` folder, if one can be made.
pub(crate) fn program_to_keep_running(installed: &Path, state: &Path) -> PathBuf {
    let copy = state.join("strdbd.exe");
    let version =
        |path: &Path| path.metadata().ok().and_then(|own| Some((own.len(), own.modified().ok()?)));
    let make = || {
        // A daemon that is exiting may still run the last copy.
        let earlier = state.join("strdbd.old");
        let _ = fs::rename(&copy, &earlier).and_then(|()| fs::remove_file(&earlier));
        fs::copy(installed, &copy)?;
        File::options().write(true).open(&copy)?.set_modified(installed.metadata()?.modified()?)
    };
    let is_current = version(&copy).is_some_and(|own| Some(own) == version(installed));
    if is_current || make().is_ok() { copy } else { installed.into() }
}

/// Starts a child that may outlive this process. It gets a console of its own, which nobody sees.
pub(crate) fn spawn_apart(command: &mut Command) -> io::Result<Child> {
    // A child gets every handle that can be inherited, and would keep whoever reads our output waiting.
    for stream in [STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, STD_ERROR_HANDLE] {
        // SAFETY: neither call takes a pointer, and the second fails harmlessly if there is no such handle.
        unsafe { SetHandleInformation(GetStdHandle(stream), HANDLE_FLAG_INHERIT, 0) };
    }
    // Its console would keep the working directory from being deleted.
    command.current_dir("/").creation_flags(CREATE_NO_WINDOW | CREATE_NEW_PROCESS_GROUP).spawn()
}

/// Runs `command` in this process's place, and gives its exit code where it must stay to do so.
pub fn become_program(command: &mut Command) -> io::Result<u8> {
    Ok(command.status()?.code().and_then(|code| code.try_into().ok()).unwrap_or(2))
}

fn open(pid: u32, access: PROCESS_ACCESS_RIGHTS) -> Option<OwnedHandle> {
    // SAFETY: it takes no pointer, and the handle is new.
    unsafe { owned(OpenProcess(access, 0, pid)).ok() }
}

/// There is no gentle way. A failure shows in its staying alive.
pub fn end(pid: u32, _: Force) {
    if let Some(process) = open(pid, PROCESS_TERMINATE) {
        // SAFETY: the handle is open.
        unsafe { TerminateProcess(process.as_raw_handle(), 1) };
    }
}

/// Whether the process is still there.
pub fn is_alive(pid: u32) -> bool {
    // SAFETY: the handle is open.
    let is_running =
        |own: OwnedHandle| unsafe { WaitForSingleObject(own.as_raw_handle(), 0) == WAIT_TIMEOUT };
    open(pid, PROCESS_SYNCHRONIZE).is_some_and(is_running)
}

/// Makes the calling thread give way to others.
pub fn lower_priority() {
    // SAFETY: neither call takes a pointer.
    unsafe { SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_BELOW_NORMAL) };
}

/// Call this first, while there is one thread and no file of our own is open.
///
/// A launcher, such as uvx, may hand down further handles of its caller's pipes, which would keep whoever reads
/// those waiting. Such a program has few handles, so theirs are among the first.
pub fn prepare_daemon(detach: bool) {
    const HANDLES: usize = 1024;
    let standard =
        [io::stdin().as_raw_handle(), io::stdout().as_raw_handle(), io::stderr().as_raw_handle()];
    let handles =
        (1..=HANDLES).filter(|_| detach).map(|number| std::ptr::without_provenance_mut(4 * number));
    for handle in handles.filter(|handle| !standard.contains(handle)) {
        let mut flags = 0;
        // SAFETY: the first call fails on what is no handle. Nothing in this process owns one that it inherited.
        unsafe {
            let is_inherited =
                GetHandleInformation(handle, &mut flags) != 0 && flags & HANDLE_FLAG_INHERIT != 0;
            if is_inherited && GetFileType(handle) == FILE_TYPE_PIPE {
                CloseHandle(handle);
            }
        }
    }
}

/// Puts `NUL` in the place of a standard stream, and gives what was there.
fn take_standard(stream: STD_HANDLE) -> io::Result<OwnedHandle> {
    let null = File::options().read(true).write(true).open("NUL")?;
    // SAFETY: the standard library asks for the handle at each use, so nothing else has it afterwards.
    unsafe {
        let taken = owned(GetStdHandle(stream))?;
        SetStdHandle(stream, null.into_raw_handle());
        SetHandleInformation(taken.as_raw_handle(), HANDLE_FLAG_INHERIT, 0);
        Ok(taken)
    }
}

pub(in crate::system) fn take_standard_input() -> io::Result<OwnedHandle> {
    take_standard(STD_INPUT_HANDLE)
}

/// Tells the client that started the daemon that it is listening.
pub fn close_standard_error() {
    let _ = take_standard(STD_ERROR_HANDLE);
}

/// Begins to catch the requests to exit, and gives a wait for the first, with its name.
#[cfg(feature = "programs")]
pub fn exit_request() -> io::Result<impl Future<Output = &'static str>> {
    use tokio::signal::windows::{ctrl_c, ctrl_close, ctrl_shutdown};
    let (mut interrupt, mut close, mut shutdown) = (ctrl_c()?, ctrl_close()?, ctrl_shutdown()?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => "Ctrl-C",
            _ = close.recv() => "its console was closed",
            _ = shutdown.recv() => "the system is shutting down",
        }
    })
}

/// Whether standard output is a terminal that shows colours. A console has to be told to.
pub fn output_has_colors() -> bool {
    let (output, mut mode) = (io::stdout().as_raw_handle(), 0);
    // SAFETY: the pointer is to a live local, and both calls fail harmlessly on what is no console.
    let mut obeys = || unsafe {
        GetConsoleMode(output, &mut mode) == 0
            || SetConsoleMode(output, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING) != 0
    };
    io::stdout().is_terminal()
        && std::env::var_os("TERM").is_none_or(|own| own != "dumb")
        && obeys()
}

/// A console takes only text, so bytes that are no UTF-8 are shown there as U+FFFD.
pub fn write_output(bytes: &[u8]) -> io::Result<()> {
    let mut output = io::stdout().lock();
    match output.is_terminal() {
        true => output.write_all(String::from_utf8_lossy(bytes).as_bytes())?,
        false => output.write_all(bytes)?,
    }
    output.flush()
}

/// Windows has no such limit.
pub fn most_open_files() -> Option<u64> {
    None
}
