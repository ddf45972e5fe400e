import pytest
import wasmtime

from wasmtrail.errors import InputError
from wasmtrail.frontend.encoding import decode_source, encode_source
from wasmtrail.frontend.load import load_module

TEXT = ';; Grüße\n(module (; né ;)\n  (func (export "größe😀") ;; end\n nop))\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_gives_the_same_module(encoding, mark, newline):
    data = (mark + TEXT.replace("\n", newline)).encode(encoding)
    assert load_module(data, "m").binary == wasmtime.wat2wasm(TEXT)


@pytest.mark.parametrize(
    "comment", ["é".encode("cp1252"), "表".encode("shift_jis"), "\u202e".encode()]
)
def test_a_comment_may_hold_anything(comment):
    data = b";; " + comment + b"\n(module (;" + comment + b";) (func))"
    assert load_module(data, "m").binary == wasmtime.wat2wasm("(module (func))")


def test_a_code_page_in_a_string_is_ambiguous():
    with pytest.raises(InputError, match=r"m:2:12: byte 0xe9 is not UTF-8.*code page.*\\e9"):
        load_module('(module\n (data "café"))'.encode("cp1252"), "m")


def test_damaged_utf16():
    with pytest.raises(InputError, match=r"m:2:1: .*UTF-16LE"):
        load_module("(module\n)".encode("utf-16-le")[:-1], "m")


def test_a_compiler_gets_legacy_bytes_back_unchanged():
    assert encode_source(decode_source(b'char *s = "\xe9";\r\n', "a.c")) == b'char *s = "\xe9";\n'
