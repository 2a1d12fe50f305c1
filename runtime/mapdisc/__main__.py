from mapdisc.cli import main

main()
