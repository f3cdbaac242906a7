from iwt_cli.main import main

main()
