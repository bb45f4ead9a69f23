"""peak.py PROGRAM ARGUMENT...: runs one rank of a program, and prints the most memory that it held at any time."""
import resource
import subprocess
import sys

if __name__ == "__main__":
    status = subprocess.run(sys.argv[1:], close_fds=False).returncode  # some launchers reach their ranks through an open file
    print(f"peak_bytes={1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss}\n", end="", flush=True)
    sys.exit(status)
