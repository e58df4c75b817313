"""bubblecheck suite"""


def suite() -> int:
    """Print the paper's suite file, as a starting point for your own."""
    from bubblecheck.validation.suites.suite import paper_text

    print(paper_text(), end="")
    return 0
