"""Run a command under a unit's seccomp limits, which its child processes inherit.

python confine.py CALL,CALL,... FAMILY,FAMILY,... COMMAND...
"""

import ctypes
import errno
import os
import socket
import sys

ALLOW, FAIL, EQUAL = 0x7FFF0000, 0x00050000, 4
FAMILIES = range(64)


class Comparison(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("operator", ctypes.c_int),
        ("value", ctypes.c_uint64),
        ("mask", ctypes.c_uint64),
    )


def load(default, rules):
    """Add a filter. A rule is an action, a call, and perhaps the value of its first argument."""
    seccomp = ctypes.CDLL("libseccomp.so.2")
    seccomp.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(seccomp.seccomp_init(ctypes.c_uint32(default)))
    for action, call, *first in rules:
        number = seccomp.seccomp_syscall_resolve_name(call.encode())
        if number >= 0:  # the others belong to another architecture
            when = (Comparison * len(first))(*(Comparison(0, EQUAL, it, 0) for it in first))
            assert seccomp.seccomp_rule_add_array(context, action, number, len(first), when) == 0
    assert seccomp.seccomp_load(context) == 0


if __name__ == "__main__":
    calls, families, *command = sys.argv[1:]
    refused = set(FAMILIES) - {getattr(socket, name) for name in families.split(",")}
    load(ALLOW, [(FAIL | errno.EAFNOSUPPORT, "socket", family) for family in refused])
    load(FAIL | errno.EPERM, [(ALLOW, call) for call in calls.split(",")])
    os.execv(command[0], command)
