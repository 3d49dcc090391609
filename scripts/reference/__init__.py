"""The parts of write_reference.py. Each page is a list of Markdown blocks, with its title first."""
