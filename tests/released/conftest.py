collect_ignore_glob = ["*/altlib", "*/book.py"]  # a release's own code, in its student folder
