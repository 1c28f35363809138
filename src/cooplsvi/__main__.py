from cooplsvi.cli import main

main()
