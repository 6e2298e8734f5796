"""The prefix of the C names.

A prefix never stands alone in the C, so a keyword is a good one: `default` gives `default_step`.
"""

from __future__ import annotations

import re
import unicodedata
import zlib

from filtgen.spec.limits import MAX_NAME
from filtgen.spec.nodes import shown

# With `_init`, these would redefine a function of the C or POSIX library.
_TAKEN = re.compile(r"atomic|cnd|mtx|sem|pthread_\w+")
# The keywords of C and C++, and the names in lower case that headers and compilers define as macros.
_RESERVED = re.compile(
    "alignas|alignof|and|and_eq|asm|assert|auto|bit|bitand|bitor|bool|break|case|catch|char|class|co_await|"
    "co_return|co_yield|compl|complex|concept|const|const_cast|consteval|constexpr|constinit|continue|decltype|"
    "default|delete|do|double|dynamic_cast|else|enum|errno|explicit|export|extern|false|far|float|for|friend|goto|"
    "i386|if|imaginary|inline|int|linux|long|mutable|namespace|near|new|noexcept|noreturn|not|not_eq|nullptr|"
    "offsetof|operator|or|or_eq|private|protected|public|register|reinterpret_cast|requires|restrict|return|"
    "short|signed|sizeof|static|static_assert|static_cast|stderr|stdin|stdout|struct|switch|template|this|"
    r"thread_local|throw|true|try|typedef|typeid|typename|typeof\w*|union|unix|unsigned|using|virtual|void|"
    r"volatile|while|xor|xor_eq|\w+_t|[A-Z0-9_]+"
)


def is_free_identifier(name: str) -> bool:
    """Whether a name can stand alone in a header, whatever includes it. One in capitals may be a macro."""
    return not _RESERVED.fullmatch(name)


def prefix_for(stem: str) -> str:
    """A valid prefix that is as close to `stem` as C and C++ allow."""
    letters = "".join(
        character for character in unicodedata.normalize("NFKD", stem) if not unicodedata.combining(character)
    )
    prefix = re.sub("[^A-Za-z0-9]+", "_", letters)[: MAX_NAME - 20].strip("_")
    if any(character.isalnum() and not character.isascii() for character in letters):
        # Stems in another script would otherwise all get one prefix.
        prefix = f"{prefix or 'filter'}_{zlib.crc32(letters.encode(errors='replace')):08x}"
    if not prefix[:1].isalpha() or _TAKEN.fullmatch(prefix):
        prefix = f"filter_{prefix}".rstrip("_")
    return prefix


def checked_name(name: str) -> str:
    """A name that the user chose, unchanged, or a ValueError that offers a valid one."""
    if len(name) > MAX_NAME:
        fault = f"is longer than the limit of {MAX_NAME} characters"
    elif not re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", name):
        fault = "is not a C identifier (ASCII letters, digits and _, with a letter first)"
    elif name.startswith("_") or "__" in f"{name}_" or _TAKEN.fullmatch(name):
        fault = f"would give {name}_init, a name that is reserved in C or C++"
    else:
        return name
    raise ValueError(f"'{shown(name)}' {fault}; try '{prefix_for(name)}'")
