"""A program: HTML on standard input, PDF on standard output. It imports nothing of seqtrial."""

import os
import sys

# The exit status if WeasyPrint, or the Pango that it loads, is not installed.
MISSING = 3


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # assignments come first
    try:
        from weasyprint import HTML
        from weasyprint.urls import URLFetcher
    except (ImportError, OSError):
        sys.exit(MISSING)
    html = sys.stdin.buffer.read().decode()
    HTML(string=html, url_fetcher=URLFetcher(allowed_protocols=())).write_pdf(sys.stdout.buffer)


if __name__ == "__main__":
    main()
