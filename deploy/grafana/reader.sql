-- A role for Grafana that can only read. Run it as a superuser in arbwatch's database:
--   psql -v password=SECRET -d arbwatch -f reader.sql

SELECT 'CREATE ROLE arbwatch_reader' WHERE to_regrole('arbwatch_reader') IS NULL \gexec
ALTER ROLE arbwatch_reader LOGIN PASSWORD :'password';
ALTER ROLE arbwatch_reader SET statement_timeout = '30s';
GRANT SELECT ON ALL TABLES IN SCHEMA public TO arbwatch_reader;
-- Also what the daemon creates later: at its first start, and in each migration.
ALTER DEFAULT PRIVILEGES FOR ROLE arbwatch IN SCHEMA public
    GRANT SELECT ON TABLES TO arbwatch_reader;
