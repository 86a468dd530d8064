//! Delivers an event as the console does: by starting a thread in the process, at `CtrlRoutine`.

#![allow(unsafe_code, reason = "these are calls to Windows")]

use std::ffi::{c_char, c_void};
use std::os::windows::io::{AsRawHandle, OwnedHandle, RawHandle};
use std::ptr::{null, null_mut};

unsafe extern "system" {
    fn GetModuleHandleA(name: *const c_char) -> RawHandle;
    fn GetProcAddress(module: RawHandle, name: *const c_char) -> *const c_void;
    fn CreateRemoteThread(
        process: RawHandle,
        attributes: *const c_void,
        stack_size: usize,
        start: *const c_void,
        argument: usize,
        flags: u32,
        id: *mut u32,
    ) -> RawHandle;
}

pub fn send(process: &OwnedHandle, event: usize) {
    // SAFETY: The names end with a NUL.
    let routine = unsafe {
        GetProcAddress(GetModuleHandleA(c"kernelbase.dll".as_ptr()), c"CtrlRoutine".as_ptr())
    };
    assert!(!routine.is_null(), "the system has no CtrlRoutine");
    // SAFETY: The handle is open, and that DLL has the same address in every process.
    let thread = unsafe {
        CreateRemoteThread(process.as_raw_handle(), null(), 0, routine, event, 0, null_mut())
    };
    assert!(!thread.is_null(), "{}", std::io::Error::last_os_error());
}
