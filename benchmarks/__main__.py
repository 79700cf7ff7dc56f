import argparse
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python3 run.py benchmark")
    parser.add_argument("what", choices=["speed", "scale", "power", "level", "rounding"])
    parser.add_argument("--data", type=Path, help="a folder with the published tables")
    arguments = parser.parse_args()
    import_module(f".{arguments.what}", __package__).main(arguments.data)
