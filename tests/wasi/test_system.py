"""`/tmp`, the devices and the rest of what every Linux has. The reference is a native run."""

import shutil
import subprocess
from pathlib import Path

import pytest

import wasmtrail
from tests.c_programs import needs_zig
from tests.support import explore, run_command
from tests.wasi.systems import CREATE, READ, ROOT, Model

HEADERS = """
#include <assert.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <wasmtrail.h>
"""

EXERCISE = r"""
#define NAMED(error) errno == error ? #error :
#define SHOW(call) do { long result = (call); dprintf(1, "%s = %ld %s\n", #call, result, \
  result >= 0 ? "" : NAMED(ENOSPC) NAMED(EINVAL) NAMED(ENOENT) NAMED(EEXIST) NAMED(ENOTDIR) \
  NAMED(EBADF) NAMED(ESPIPE) "another"); } while (0)

int main(void) {
  const char *devices[] = {"/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom"};
  struct stat status;
  char bytes[8], name[64];
  for (int i = 0; i < 5; i++) {
    int fd = open(devices[i], O_RDWR | O_CREAT | O_TRUNC, 0600);
    memset(bytes, 1, 8);
    SHOW(read(fd, bytes, 4));
    SHOW(pread(fd, bytes + 4, 2, 100));
    SHOW(i > 2 ? bytes[6] : bytes[3] + bytes[5] + bytes[6]);
    SHOW(write(fd, "abc", 3));
    SHOW(lseek(fd, 10, SEEK_SET));
    SHOW(!fstat(fd, &status) && S_ISCHR(status.st_mode) && !status.st_size && !isatty(fd));
    SHOW(ftruncate(fd, 1));
    SHOW(fsync(fd));
    SHOW(poll(&(struct pollfd){fd, POLLIN}, 1, 0));
    SHOW(close(fd));
    SHOW(open(devices[i], O_WRONLY | O_CREAT | O_EXCL, 0600));
    SHOW(access(devices[i], R_OK | W_OK));
  }
  SHOW(open("/dev/null/x", O_RDONLY));
  SHOW(write(open("/dev/zero", O_RDONLY), "a", 1));
  SHOW(*(char *)mmap(0, 9, PROT_READ, MAP_PRIVATE, open("/dev/zero", O_RDONLY), 0));

  const char *folders[] = {"/tmp", "/var/tmp", "/dev/shm"};
  for (int i = 0; i < 3; i++) {
    SHOW(!stat(folders[i], &status) && S_ISDIR(status.st_mode) && opendir(folders[i]));
    sprintf(name, "%s/wasmtrail-XXXXXX", folders[i]);
    int fd = mkstemp(name), again = open(name, O_RDONLY);
    SHOW(write(fd, "abc", 3) + read(again, bytes, 8) + unlink(name));
    sprintf(name, "%s/%d", i ? "/dev/fd" : "/proc/self/fd", fd);
    SHOW(read(open(name, O_RDONLY), bytes, 8));
  }
  SHOW(open("/dev/fd/99", O_RDONLY));
  SHOW(open("/dev/fd/99", O_WRONLY | O_CREAT, 0600));

  SHOW(read(0, bytes, 1));
  int input = open("/dev/stdin", O_RDONLY);
  SHOW(read(input, bytes, 2) + read(0, bytes, 2) + read(open("/dev/fd/0", O_RDONLY), bytes, 8));
  SHOW(lseek(input, 0, SEEK_SET));
  FILE *output = fopen("/dev/stdout", "w");
  SHOW(fputs("through the link\n", output) < 0 || fclose(output));
  SHOW(write(open("/dev/stderr", O_WRONLY | O_APPEND), "", 0));

  /* The working directory has none of these. */
  int entries = 0;
  for (DIR *folder = opendir("."); readdir(folder);) entries++;
  SHOW(entries);
  SHOW(stat("tmp", &status));
  SHOW(open("dev/null", O_RDONLY));
  SHOW(close(open("tmp", O_WRONLY | O_CREAT, 0600)) + !tmpfile() + rename("tmp", "var"));
  SHOW(mkdir("dev", 0700) + close(open("/dev/null", O_RDONLY)) + rmdir("dev"));

  SHOW(close(0) + open("/dev/stdin", O_RDONLY));
  assert(freopen("/dev/null", "w", stdout) && printf("unseen") == 6 && !fflush(stdout));
  abort(); /* A finding keeps the output of its replay. */
}
"""

THROUGH_A_FILE = """
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  FILE *file = fopen("/tmp/input", "w"), *sink = fopen("/dev/null", "w");
  if (!file || !sink) return 0;
  fwrite(data, 1, size, file), fclose(file);
  fwrite(data, 1, size, sink), fclose(sink);
  unsigned char byte = 0, random = 0, zero = 1;
  read(open("/tmp/input", O_RDONLY), &byte, 1);
  read(open("/dev/urandom", O_RDONLY), &random, 1);
  read(open("/dev/zero", O_RDONLY), &zero, 1);
  assert(zero || byte != 'T' || random != 77);
  return 0;
}
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def source(text):
    Path("program.c").write_text(HEADERS + text)
    return "program.c"


@needs_zig
@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a native C compiler")
def test_the_output_is_that_of_linux(tmp_path):
    (finding,) = explore(source(EXERCISE), sym_stdin=7)[0].findings
    Path("wasmtrail.h").touch(), Path("empty").mkdir()
    subprocess.run(["cc", "-w", "-I.", "program.c", "-o", "native"], check=True)
    native = subprocess.run([tmp_path / "native"], cwd="empty", input=bytes(7), capture_output=True)
    assert finding.stdout.decode().splitlines() == native.stdout.decode().splitlines()
    assert b"through the link" in finding.stdout and finding.kind == "unreachable"


@needs_zig
@pytest.mark.parametrize("fuzz", ["off", "only"])
def test_input_comes_back_from_a_temporary_file_and_random_bytes_are_input(fuzz):
    options = {"sym_stdin": 2, "fuzz": fuzz, "fail_fast": True, "timeout": 120, "out": "out"}
    (finding,) = explore(source(THROUGH_A_FILE), **options)[0].findings
    inputs = {each.name: each.data for each in finding.inputs}
    assert (inputs["stdin"][:1], inputs["random"]) == (b"T", bytes([77]))
    assert finding.confirmed_by == "wasmtime" and run_command("replay", "out").returncode == 1


@needs_zig
def test_a_path_that_is_not_modelled_shows_in_the_verdict():
    gaps = ("/proc/self/maps", "/proc/cpuinfo", "/etc/passwd")
    assumed = ("/etc/tool.conf", "/usr/share/dict/words", "/sys/kernel", "/dev/tty")
    paths = (*gaps, *assumed, "/tmp/absent", "usr/absent")
    cases = "".join(f'case {n}: return !fopen("{path}", "r");' for n, path in enumerate(paths))
    program = source(f"int main() {{ switch (wasmtrail_i32()) {{ {cases} }} }}")
    report, _ = explore(program)
    assert sorted(gap.message.split()[0] for gap in report.incomplete) == sorted(gaps)
    assert [path for path in paths if path in "".join(report.assumptions)] == [*assumed]
    assert explore(program, sym_files=dict.fromkeys(gaps, 1))[0].verdict == "safe"


@needs_zig
@pytest.mark.parametrize("fuzz", ["off", "only"])
def test_two_programs_differ_in_temporary_files_but_not_in_what_they_discard(fuzz):
    program = source("""int main() {
      char byte = getchar() == LETTER;
      write(open(PATH, O_WRONLY | O_CREAT, 0600), &byte, 1);
    }""")

    def compared(path, **options):
        flags = {"cflags_a": "-DLETTER=1", "cflags_b": "-DLETTER=2", "defines": [f'PATH="{path}"']}
        return wasmtrail.compare(program, program, **flags, sym_stdin=1, jobs=1, **options)

    (finding,) = compared("/tmp/log", fuzz=fuzz, fail_fast=True, timeout=120).findings
    assert finding.message.startswith("the file /tmp/log is")
    assert fuzz == "only" or compared("/dev/null").verdict == "safe"


def test_a_module_that_does_not_mark_relative_paths_may_still_use_the_names():
    model = Model()
    assert model.call("path_create_directory", ROOT, *model.path("dev")) == 0
    assert model.put(model.open("tmp", CREATE)[1], b"own") == ("wrote", 3)
    assert model.open("tmp/inner", CREATE)[0] == 0
    contents = [model.get(model.open(path, 0, READ)[1], 4) for path in ("tmp", "dev/zero")]
    assert contents == [b"own", bytes(4)]
    assert [name for name, _ in model.listing(ROOT)] == [b".", b"..", b"dev", b"tmp"]
    assert model.call("path_unlink_file", ROOT, *model.path("dev/null")) == 2  # EACCES


WRITES = """int main() {
  char *bytes = malloc(64), name[4] = "abc";
  int file = open("file", O_WRONLY | O_CREAT, 0600), sink = open("/dev/null", O_WRONLY);
  unsigned char choice = wasmtrail_i32(), written = wasmtrail_i32();
  wasmtrail_assume(written <= 64);
  memset(bytes, 1, written);
  if (choice == 1) write(1, bytes, 64);
  if (choice == 2) write(file, bytes, 64);
  if (choice == 3) pwrite(file, bytes, 64, 5);
  if (choice == 4) write(sink, bytes, 64);
  if (choice == 5) name[1] = bytes[63], access(name, R_OK);
  if (choice == 6) write(2, bytes, written), write(sink, bytes, written);
}"""


@needs_zig
@pytest.mark.parametrize("fuzz", ["off", "only"])
def test_bytes_that_are_written_out_must_be_initialised(fuzz):
    limits = {"timeout": 120, "fail_fast": True} if fuzz == "only" else {}
    report, _ = explore(source(WRITES), checks="uninitialised", fuzz=fuzz, **limits)
    assert {finding.kind for finding in report.findings} == {"uninitialised-read"}
    inputs = [[each.data[0] for each in finding.inputs] for finding in report.findings]
    assert all(choice in range(1, 6) and written < 64 for choice, written in inputs)
    assert fuzz == "only" or (report.complete and len(inputs) == 5)


@needs_zig
def test_a_path_that_is_input_reaches_the_devices_and_leaves_no_gap():
    program = source("""int main() {
      char path[] = "/????/sys", device[] = "/dev/????";
      read(0, path + 1, 4), memcpy(device + 5, path + 1, 4);
      assert(write(open(device, O_WRONLY), "", 1) == 1 || errno != ENOSPC);
      return open(path, O_RDONLY);
    }""")
    report, _ = explore(program, sym_stdin=4, fuzz="off")
    assert report.complete and [each.inputs[0].data for each in report.findings] == [b"full"]
    assert any("no path that is input" in line for line in report.assumptions)
