"""C that was written for glibc builds, and either behaves alike or ends in a gap that says why."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.c_programs import build_text, needs_zig, run
from tests.support import explore
from wasmtrail.frontend.load import load_module
from wasmtrail.toolchains.libraries import SOURCES

pytestmark = needs_zig

HEADERS = """
#include <assert.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
"""

EXERCISE = r"""
#include <pthread.h>
#define SHOW(value) printf("%s = %ld\n", #value, (long)(value))

static int calls;
static void count(int number) { calls += number; }
static void inform(int number, siginfo_t *info, void *context) { calls -= info->si_signo; }
static int by_tens(const void *a, const void *b) { return *(int *)a / 10 - *(int *)b / 10; }

int main(void) {
  SHOW(rand());
  for (unsigned seed = 0; seed < 4; seed++) srand(seed * 1431655765), SHOW(rand()), SHOW(random());

  int numbers[400];
  for (int i = 0; i < 400; i++) numbers[i] = rand() % 100;
  qsort(numbers, 7, sizeof(int), by_tens);
  qsort(numbers + 7, 393, sizeof(int), by_tens);
  for (int i = 0; i < 400; i++) printf("%d ", numbers[i]);

  struct stat status;
  SHOW(!fopen("", "r") && errno == ENOENT);
  SHOW(stat("", &status));
  SHOW(!opendir(""));

  sigset_t set;
  sigemptyset(&set), sigaddset(&set, SIGTERM), sigaddset(&set, SIGUSR1);
  SHOW(signal(SIGTERM, count) == SIG_DFL && signal(SIGUSR1, count) == SIG_DFL);
  SHOW((raise(SIGTERM), calls));
  sigprocmask(SIG_BLOCK, &set, NULL);
  SHOW((kill(getpid(), SIGUSR1), calls));
  SHOW((sigpending(&set), sigismember(&set, SIGUSR1) * 2 + sigismember(&set, SIGTERM)));
  SHOW((sigprocmask(SIG_UNBLOCK, &set, NULL), calls));
  struct sigaction action = {.sa_sigaction = inform, .sa_flags = SA_SIGINFO | SA_RESETHAND};
  SHOW((sigaction(SIGINT, &action, NULL), raise(SIGINT), calls));
  SHOW(signal(SIGINT, SIG_IGN) == SIG_DFL && !raise(SIGINT) && !raise(SIGCHLD));
  SHOW(signal(SIGKILL, count) == SIG_ERR);

  FILE *file = tmpfile();
  fputs("mapped", file), fflush(file);
  char *text = mmap(NULL, 6, PROT_READ, MAP_PRIVATE | MAP_NORESERVE, fileno(file), 0);
  SHOW(puts(text) >= 0 && (size_t)text % 4096 == 0 && !munmap(text, 6));
  SHOW(mmap(NULL, 6, PROT_READ, MAP_PRIVATE, 99, 0) == MAP_FAILED && errno == EBADF);
  SHOW(fcntl(fileno(file), F_SETFL, O_APPEND));

  for (int type = PTHREAD_MUTEX_RECURSIVE; type <= PTHREAD_MUTEX_ERRORCHECK; type++) {
    pthread_mutex_t mutex;
    pthread_mutexattr_t kind;
    pthread_mutexattr_init(&kind), pthread_mutexattr_settype(&kind, type);
    pthread_mutex_init(&mutex, &kind);
    for (int i = 0; i < 2; i++) SHOW(!pthread_mutex_lock(&mutex));
    for (int i = 0; i < 3; i++) SHOW(!pthread_mutex_unlock(&mutex));
  }
}
"""


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def explore_text(text, name="program.c", **options):
    Path(name).write_text(text)
    return explore(Path(name), **options)[0]


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a native C compiler")
def test_the_output_is_that_of_glibc():
    # A finding keeps the output of its replay.
    text = HEADERS + EXERCISE.removesuffix("}\n") + "fflush(stdout); abort(); }"
    (finding,) = explore_text(text).findings
    subprocess.run(["cc", "-w", "program.c", "-o", "native"], check=True)
    assert finding.stdout == subprocess.run(["./native"], capture_output=True).stdout


def test_an_empty_path_names_nothing_after_chdir():
    text = HEADERS + 'int main() { assert(!chdir(".") && !opendir("") && opendir(".")); }'
    assert explore_text(text).verdict == "safe"


@pytest.mark.parametrize("name", ["all.c", "all.cpp"])
def test_the_headers_go_together(name):
    folder = SOURCES / "posix"
    headers = sorted(path.relative_to(folder) for path in folder.rglob("[a-z]*.h"))
    text = "".join(f"#include <{header}>\n" for header in headers)
    binary = build_text(f"{text}int main() {{ return ENODATA == EHOSTDOWN; }}", name)
    assert run(binary).outcome == 0
    assert not any("prestat" in item.name for item in load_module(binary, name).imports)


def test_each_call_that_is_not_modelled_is_a_gap_that_names_it():
    calls = {
        "pthread_create": "pthread_create(&thread, 0, 0, 0)",
        "pthread_cond_wait": "pthread_cond_wait(&condition, &mutex)",
        "pthread_mutex_lock": "pthread_mutex_lock(&mutex), pthread_mutex_lock(&mutex)",
        "fork": "fork()",
        "pipe": "pipe(ends)",
        "socket": "socket(AF_INET, SOCK_STREAM, 0)",
        "alarm": "alarm(1)",
        "kill": "kill(1, SIGTERM)",
        "system": 'system("true")',
        "dlopen": 'dlopen("library", RTLD_NOW)',
        "chmod": 'chmod("file", 0)',
        "fcntl": "fcntl(0, F_DUPFD, 0)",
        "mmap": "mmap(0, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)",
        "mprotect": "mprotect(ends, 1, PROT_READ)",
    }
    cases = "".join(f"case {n}: {call}; break;\n" for n, call in enumerate(calls.values()))
    text = f"""{HEADERS}#include <dlfcn.h>
        #include <pthread.h>
        #include <sys/socket.h>
        #include <wasmtrail.h>
        pthread_t thread; pthread_cond_t condition; pthread_mutex_t mutex; int ends[2];
        int main() {{ switch (wasmtrail_i32()) {{ {cases} }} }}"""
    for flags in ([], ["-s"]):
        report = explore_text(text, cflags=flags)
        reasons = {
            gap.message.split()[0].removeprefix("env."): gap.reason for gap in report.incomplete
        }
        assert (report.paths, report.findings, reasons.keys()) == (1, (), calls.keys())
        assert reasons["pthread_create"] == "threads"


def test_a_program_may_have_its_own_stand_ins_and_use_the_names_for_variables():
    text = """#include <assert.h>
        int signal, kill, random, getpid;
        int pthread_create(void) { return 5; }
        int main() { assert(pthread_create() + signal + kill + random + getpid == 5); }"""
    assert explore_text(text).verdict == "safe"


def test_prototypes_that_suit_another_libc():
    text = """#include <assert.h>
        #include <stdlib.h>
        #include <time.h>
        extern void __assert_fail(const char *, const char *, unsigned int, const char *);
        extern void *malloc(unsigned int);
        extern long time(long *);
        extern int open(const char *, int);
        int main() { free(malloc(1)); assert(time(0) >= 0 && open("absent", 0) == -1); }"""
    assert explore_text(text).verdict == "safe"


@pytest.mark.parametrize("pointer", ["volatile", "const"])
def test_a_call_through_a_cast_pointer_says_that_webassembly_differs(pointer):
    text = f"""__attribute__((weak)) int half(double x) {{ return x / 2; }}
        int (*{pointer} cast)(void *, long long) = (void *)half;
        int main() {{ return cast(0, 1); }}"""
    (finding,) = explore_text(text).findings
    assert "but WebAssembly does not" in finding.message
