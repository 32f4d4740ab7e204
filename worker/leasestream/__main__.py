from leasestream.cli.main import main

main()
