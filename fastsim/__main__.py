from fastsim.cli.main import run

run()
