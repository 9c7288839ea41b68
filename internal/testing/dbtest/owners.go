package dbtest

// OwnersCode is a schema for an ordinary role to make. It calls the function humble from every place where PostgreSQL
// runs one unasked, as when it plans a query or reads a definition. That function fails if it runs as a superuser.
const OwnersCode = `
CREATE FUNCTION public.humble(v int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
	IF (SELECT rolsuper FROM pg_roles WHERE rolname = current_user) THEN RAISE 'the owner''s code ran as %', current_user; END IF;
	RETURN v; END $$;
CREATE DOMAIN public.small AS int CHECK (public.humble(VALUE) < 100);
CREATE TABLE public.stations (id serial PRIMARY KEY CHECK (id > public.humble(0)), name text, levels public.small[] DEFAULT '{1}',
	next int GENERATED ALWAYS AS (id + public.humble(1)) STORED);
CREATE INDEX ON public.stations ((id + public.humble(1))) WHERE id > public.humble(0);
CREATE STATISTICS public.spread ON (id + public.humble(1)) FROM public.stations;
CREATE TABLE public.visits (id serial, station int REFERENCES public.stations ON DELETE CASCADE) PARTITION BY RANGE ((id + public.humble(0)));
CREATE TABLE public.early PARTITION OF public.visits FOR VALUES FROM (0) TO (3);
CREATE TABLE public.late PARTITION OF public.visits DEFAULT;
CREATE INDEX ON public.visits ((station + public.humble(0)));
CREATE TABLE public.notes (station int REFERENCES public.stations ON DELETE CASCADE);
CREATE TRIGGER same BEFORE UPDATE ON public.notes FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
CREATE VIEW public.usual AS SELECT '{1}'::public.small[] AS levels;
ALTER TABLE public.notes ENABLE ROW LEVEL SECURITY;
CREATE POLICY open ON public.notes USING (public.humble(1) = ANY ('{1}'::public.small[]));
INSERT INTO public.stations (name) VALUES ('a');
INSERT INTO public.visits (station) VALUES (1);
`
