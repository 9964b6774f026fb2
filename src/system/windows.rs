//! What all the calls to Windows have in common: errors, names, and who owns a thing.

use std::ffi::OsStr;
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::{AsRawHandle, BorrowedHandle, FromRawHandle, OwnedHandle};
use std::ptr::null_mut;
use std::sync::LazyLock;

use windows_sys::Win32::Foundation::{HANDLE, INVALID_HANDLE_VALUE, LocalFree, WIN32_ERROR};
use windows_sys::Win32::Security::Authorization::*;
use windows_sys::Win32::Security::*;
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};

/// The security identifier of the account that this process runs as, in text.
static ACCOUNT: LazyLock<Option<String>> = LazyLock::new(|| {
    let buffer = of_token(TokenUser)?;
    // SAFETY: that class begins with this structure, whose pointer is into the buffer.
    unsafe { in_text(buffer.as_ptr().cast::<TOKEN_USER>().read().User.Sid) }
});

/// For a call that returns zero when it fails.
pub(super) fn check(result: i32) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// # Safety
///
/// `handle` is what a call has just returned, and nothing else owns it.
pub(super) unsafe fn owned(handle: HANDLE) -> io::Result<OwnedHandle> {
    check((!handle.is_null() && handle != INVALID_HANDLE_VALUE).into())?;
    // SAFETY: as the caller promises.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}

pub(super) fn is_error(error: &io::Error, codes: &[WIN32_ERROR]) -> bool {
    error.raw_os_error().is_some_and(|code| codes.contains(&code.cast_unsigned()))
}

/// Whether this program runs under wine, whose `ntdll` has a function that Windows lacks.
// SAFETY: both names end in a zero, and that library is always loaded.
pub(super) static IS_WINE: LazyLock<bool> = LazyLock::new(|| unsafe {
    GetProcAddress(GetModuleHandleA(c"ntdll".as_ptr().cast()), c"wine_get_version".as_ptr().cast())
        .is_some()
});

/// With a zero at its end.
pub(super) fn wide(text: impl AsRef<OsStr>) -> Vec<u16> {
    text.as_ref().encode_wide().chain([0]).collect()
}

/// What this process's token says of one thing.
pub(super) fn of_token(class: TOKEN_INFORMATION_CLASS) -> Option<Vec<u64>> {
    let (mut token, mut buffer, mut length) = (null_mut(), vec![0u64; 64], 0);
    // This one class must be given its exact size.
    let size = if class == TokenElevation {
        size_of::<TOKEN_ELEVATION>()
    } else {
        size_of_val(&buffer[..])
    };
    // SAFETY: the pointers are to live locals, and the buffer has at least that size.
    unsafe {
        check(OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &mut token)).ok()?;
        let (token, room) = (owned(token).ok()?, buffer.as_mut_ptr().cast());
        check(GetTokenInformation(token.as_raw_handle(), class, room, size as u32, &mut length))
            .ok()?;
    }
    Some(buffer)
}

/// # Safety
///
/// `identifier` points to one.
unsafe fn in_text(identifier: PSID) -> Option<String> {
    let mut text = null_mut();
    // SAFETY: the system gives text that ends in a zero, which is the caller's to free.
    unsafe {
        check(ConvertSidToStringSidW(identifier, &mut text)).ok()?;
        let units = Vec::from_iter((0..).map(|at| *text.add(at)).take_while(|&unit| unit != 0));
        LocalFree(text.cast());
        String::from_utf16(&units).ok()
    }
}

/// Whose a file or a pipe is.
#[derive(Eq, PartialEq)]
pub(super) enum Owner {
    ThisUser,
    OtherUser,
    /// Such as the administrators, or everybody on a disk that keeps no owners.
    Group,
}

impl Owner {
    pub fn of(handle: BorrowedHandle) -> Self {
        let (mut owner, mut descriptor) = (null_mut(), null_mut());
        let (handle, wanted) = (handle.as_raw_handle(), OWNER_SECURITY_INFORMATION);
        // SAFETY: the handle is open. The owner points into the descriptor, which is freed after it is read.
        let owner = unsafe {
            let (group, allowed, audited) = (null_mut(), null_mut(), null_mut());
            GetSecurityInfo(
                handle,
                SE_KERNEL_OBJECT,
                wanted,
                &mut owner,
                group,
                allowed,
                audited,
                &mut descriptor,
            );
            let text = if owner.is_null() { None } else { in_text(owner) };
            LocalFree(descriptor);
            text
        };
        // Those of a machine or a domain, and those of Entra.
        let is_account =
            |text: &str| ["S-1-5-21-", "S-1-12-"].iter().any(|own| text.starts_with(own));
        match owner {
            Some(_) if owner == *ACCOUNT => Self::ThisUser,
            Some(text) if is_account(&text) => Self::OtherUser,
            _ => Self::Group,
        }
    }
}

/// Says that a new thing is this account's, and that no other may touch it or what it holds.
pub(super) struct Private(PSECURITY_DESCRIPTOR);

impl Private {
    pub fn new() -> io::Result<Self> {
        let account =
            ACCOUNT.as_ref().ok_or_else(|| io::Error::other("this process has no account"))?;
        let (rules, mut descriptor) =
            (wide(format!("O:{account}D:P(A;OICI;GA;;;{account})")), null_mut());
        // SAFETY: the text ends in a zero, and the other pointers are to a live local or null.
        check(unsafe {
            ConvertStringSecurityDescriptorToSecurityDescriptorW(
                rules.as_ptr(),
                SDDL_REVISION_1,
                &mut descriptor,
                null_mut(),
            )
        })?;
        Ok(Self(descriptor))
    }

    /// They point into this.
    pub fn attributes(&self) -> SECURITY_ATTRIBUTES {
        let size = size_of::<SECURITY_ATTRIBUTES>() as u32;
        SECURITY_ATTRIBUTES { nLength: size, lpSecurityDescriptor: self.0, bInheritHandle: 0 }
    }
}

impl Drop for Private {
    fn drop(&mut self) {
        // SAFETY: the system made it for this value alone.
        unsafe { LocalFree(self.0) };
    }
}
