"""The words of column names, by what they mean. All are in lower case, with no accents."""


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# For each system, its words for east, north and up. Where a name has words of two systems, as in
# "x_lon" or "lat_N", the earlier system counts.
SYSTEMS = {
    "degrees": (
        _set("lon long lng longitude longitud longitudine langengrad laengengrad geolaenge"),
        _set("lat latitude latitud latitudine breitengrad geobreite"),
    ),
    "easting": (
        _set("easting eastings rechtswert ostwert"),
        _set("northing northings hochwert nordwert"),
    ),
    "x": (_set("x"), _set("y"), _set("z")),
    "east": (_set("east est este leste ost"), _set("north nord norte")),
    "e": (_set("e"), _set("n")),
}
COMPASS = _set("e n w s east north west south")
MINUTES = _set("min mins minute minutes")
# These make "vel_x" and "vel_y" the components of a vector.
VECTORS = _set("v u d b vel velocity acc mag grad disp wind force")

UNITS = _set(
    "m km cm mm um ft feet foot usft meter meters metre metres kilometers kilometres mi miles px "
    "deg degs degree degrees dd dec decimal dms ddm in ms"
)
FRAMES = _set(
    "coord coords coordinate coordinates coordenada coordonnee koordinate koord pos position loc "
    "location utm zone wgs nad etrs gda mga osgb bng itm lv rd lambert epsg crs grid map proj "
    "projected local geo gps gnss geom geometry properties centroid center centre mid midpoint "
    "collar axis"
)
HOLES = _set("hole borehole drillhole bh dh bhid dhid well boring")
SITES = HOLES | _set(
    "station stations stn sta site sample point pt pnt object record rec waypoint wpt "
    "punkt messstelle punto ponto estacion pozo muestra"
)
# Words that leave a coordinate or an elevation what it is.
NEUTRAL = UNITS | FRAMES | SITES

SERIES = _set(
    "line tie track trk flight flt profile transect traverse trace leg run pass survey cruise cast "
    "dive shot ping beam segment seg sequence seq fiducial event plot block core batch lab zone "
    "epsg srid utm orbit cycle scan frame node vertex sensor group version linie ligne linea"
)
COUNTERS = _set("no nr num number numero nummer nbr index idx name identification identifier")
IDENTIFIERS = _set("id fid oid gid uid uuid")
FLAGS = _set("flag flags flg qc qa qf qv qflag dop hdop vdop pdop gdop sats nsat nsats satellites")
CODES = _set(
    "code type class classification category status quality fix mask valid attributes desc "
    "description fips zip"
)

ERRORS = _set("err errs std sd stdev stddev stderr sdev sde sdn sdu unc uncert uncertainty ci")
# Alone, one of these may be a quantity in its own right.
SPREADS = _set("error errors sigma sig rmse hrms vrms accuracy precision variance fehler")
WEIGHTS = _set("weight weights")
DATES = _set("date time timestamp datetime year month epoch")
TIMES = DATES | _set(
    "day hour minute second seconds sec yr yyyy mo hr hh doy jd mjd julian utc gmt unix week "
    "yyyymmdd hhmmss datum zeit jahr fecha"
)
ATTITUDES = _set("heading course bearing pitch roll yaw")

ELEVATIONS = _set(
    "elev elevation ele alt altitude altitud altimeter radalt rl masl dem dtm cota hohe hoehe"
)
HEIGHTS = _set("height hgt ht")
DATUMS = _set(
    "ell ellipsoid ellipsoidal ortho orthometric msl amsl asl agl sea level above radar baro "
    "ground terrain antenna navd ngvd ahd odn egm"
)
INTERVALS = _set("from to")
DEPTHS = INTERVALS | _set("depth dep md tvd tiefe profondeur profundidad")

# With one of these, a number, a time or a sigma is what was measured.
QUANTITIES = _set("mach reynolds froude nusselt prandtl wave travel way per theta xx yy xy zz 0")
# These often describe a measurement, and sometimes are one.
DOUBTFUL = _set("rms var confidence nobs azimuth dip")

KNOWN = NEUTRAL.union(
    *(words for system in SYSTEMS.values() for words in system),
    *(SERIES, COUNTERS, IDENTIFIERS, FLAGS, CODES, ERRORS, SPREADS, TIMES),
    *(ELEVATIONS, HEIGHTS, DATUMS, DEPTHS),
)
