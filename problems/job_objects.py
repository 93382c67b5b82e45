"""Windows' job objects, for `system`. Every process that a member of a job starts is a member too.

A job is named after its leader, so that any process can list its members. The name lasts while somebody holds
the job open, so the leader holds it as well as the process that started it.
"""

import ctypes
import os
import subprocess
import sys
import weakref
from ctypes import byref, c_size_t, c_uint32, c_void_p, sizeof
from typing import Any

assert sys.platform == "win32"

_kernel, _ntdll = ctypes.WinDLL("kernel32"), ctypes.WinDLL("ntdll")
_kernel.CreateJobObjectW.restype = _kernel.OpenJobObjectW.restype = c_void_p

_THIS_PROCESS = c_void_p(-1)
_CREATE_SUSPENDED, _DUPLICATE_SAME_ACCESS, _JOB_OBJECT_QUERY, _KILL_ON_JOB_CLOSE = 0x4, 0x2, 0x4, 0x2000
_PROCESS_ID_LIST, _EXTENDED_LIMITS = 3, 9  # classes of information about a job
_NO_ERROR_DIALOGS = 0x8003  # SEM_FAILCRITICALERRORS, SEM_NOGPFAULTERRORBOX and SEM_NOOPENFILEERRORBOX
_MOST_MEMBERS = 8192  # far more ranks than one machine runs


class _Members(ctypes.Structure):
    _fields_ = [("assigned", c_uint32), ("listed", c_uint32), ("pids", c_size_t * _MOST_MEMBERS)]


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 64-bit Windows, of which only the flags are set."""

    _fields_ = [("times", c_size_t * 2), ("flags", c_uint32), ("others", c_size_t * 15)]


def start(command: str | list[str], **options: Any) -> "subprocess.Popen[Any]":
    """Start a job's leader, in a hidden console of its own. It is held until it is in the job."""
    flags = subprocess.CREATE_NO_WINDOW | _CREATE_SUSPENDED
    try:  # a terminal or ssh may keep this process in a job that dies with it
        process = subprocess.Popen(
            command, creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB, **options
        )
    except PermissionError:
        process = subprocess.Popen(command, creationflags=flags, **options)
    leader = c_void_p(int(process._handle))
    try:
        job = c_void_p(_kernel.CreateJobObjectW(None, _name(process.pid)))
        weakref.finalize(process, _kernel.CloseHandle, job)
        _kernel.AssignProcessToJobObject(job, leader)
        _kernel.DuplicateHandle(_THIS_PROCESS, job, leader, byref(c_void_p()), 0, 0, _DUPLICATE_SAME_ACCESS)
    finally:
        _ntdll.NtResumeProcess(leader)
    return process


def enter() -> None:
    """Lead a job whose members ignore Ctrl-C, and die with this process."""
    job, limits = c_void_p(_kernel.CreateJobObjectW(None, _name(os.getpid()))), _Limits()
    limits.flags = _KILL_ON_JOB_CLOSE
    _kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, byref(limits), sizeof(limits))
    _kernel.AssignProcessToJobObject(job, _THIS_PROCESS)
    _kernel.SetConsoleCtrlHandler(None, True)
    silence_error_dialogs()


def members(leader: int) -> list[int]:
    job, found = c_void_p(_kernel.OpenJobObjectW(_JOB_OBJECT_QUERY, False, _name(leader))), _Members()
    if job:
        _kernel.QueryInformationJobObject(job, _PROCESS_ID_LIST, byref(found), sizeof(found), None)
        _kernel.CloseHandle(job)
    return list(found.pids[: found.listed])


def silence_error_dialogs() -> None:
    """Or a child that crashes or lacks a DLL would wait for a click."""
    _kernel.SetErrorMode(_NO_ERROR_DIALOGS)


def _name(leader: int) -> str:
    return f"voropt-tree-{leader}"
