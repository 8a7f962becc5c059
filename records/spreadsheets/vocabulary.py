"""The words of laboratories' tables, in the languages that are known. Case and accents are free.

No such list is complete. So a column that is not here is judged by what it holds.
"""

from counterpoise.records.spreadsheets.headings import by_names

REMARK, COMPUTED = "remark", "computed"

_REMARKS = (
    "remarks, note, notes, comment, comments, operator, technician, name, initials, by, checked by,"
    " observer, status, location, room, price, cost, order, order no, bemerkung, bemerkungen,"
    " prüfer, remarque, remarques, opérateur, observaciones, operador, 備考, 測定者, 备注, 備註,"
    " 操作员, 비고, 측정자, примечание, оператор"
)
AIR = {
    "temperature": (
        "temp, air temperature, air temp, room temperature, ambient temperature, t air, temperatur,"
        " dry bulb,"
        " lufttemperatur, température, temperatura, 温度, 気温, 室温, 溫度, 온도, температура"
    ),
    "pressure": (
        "baro, bp, station pressure, absolute pressure, abs pressure, abs pres, qfe, 現地気圧,"
        " p, air pressure, barometric pressure, barometer, druck, luftdruck, pression, presión,"
        " pressão, pressione, 気圧, 大気圧, 气压, 大气压, 氣壓, 기압, давление"
    ),
    "humidity": (
        "rh, relative humidity, rel humidity, feuchte, luftfeuchte, luftfeuchtigkeit, rel feuchte,"
        " humidité, humedad, humedad relativa, umidade, umidità, 湿度, 相対湿度, 相对湿度, 濕度,"
        " 습도,"
        " влажность"
    ),
}
# What loggers record beside the air, in its units. It is sought in a folded heading.
NOT_THE_AIR = (
    r"\bdew|\b(dp|td)\b|frost|wet bulb|batt|absolut.? (hum|feu)|\balarm|\blimit|taupunkt|rosee"
    r"|serial|set ?point|sollwert|rocio|露点|露點|이슬점|росы|湿球|濕球|电池|電池"
)
# Words in a heading that tell of another place than the room.
ELSEWHERE = (
    r"sea ?level|\b(qnh|qff|m?slp?|reduced|reduziert|outdoor|outside|aussen|water|wasser|bath)\b"
    r"|(pressure|druck) rel|rel(ative)? (pressure|luftdruck)|^out\b|\bout$"
    r"|海面|海平面|屋外|室外|水温"
)
EXTREME = r"\b((?<!\d )min(imum)?|max(imum)?|std ?dev|sd|mkt)\b|最[大小高低]"
AVERAGE = r"\b(avg|ave|average|mean|mittel(wert)?)\b|平均"
WHEN = {
    "time": (
        "date time, datetime, timestamp, date and time, zeit, uhrzeit, heure, hora, 時刻, 日時,"
        " 时间,"
        " 時間, 시간, время"
    ),
    "date": "day, datum, fecha, 日付, 日期, 날짜, дата",
}
ITEM = by_names({
    "item": "id, item id, serial, serial no, serial number, s n, flask, cylinder, vessel, pipette,"
            " balance, instrument, kolben, fiole, matraz, フラスコ,"
            " 管理番号, 器物番号, 容量瓶, 编号, 編號",
})  # fmt: skip
READINGS = {
    "reading": (
        "indication, value, display, anzeige, messwert, ablesung, lecture, lectura, indicación,"
        " leitura, lettura, 表示値, 指示値, 読み, 示值, 读数, 讀值, 지시값, показание"
    ),
    "load": (
        "weight, weight id, weights, nominal, nominal value, side, last, gewicht, seite, charge,"
        " poids, côté, carga, pesa,"
        " lado, 荷重, 分銅, 载荷, 砝码, 砝碼, 분동, 하중, нагрузка, гиря"
    ),
    "position": "posición, posição, posizione, 位置, 위치, положение",
    "test": "test type, prüfung, essai, prueba, ensayo, 試験, 试验, 시험, испытание",
    "cycle": (
        "cycle no, filling, zyklus, ciclo, llenado, füllung, remplissage, サイクル, 循环, 循環,"
        " 주기,"
        " цикл"
    ),
    "step": "no, nr, #, n, seq, sequence, step no, 番号, 序号, 번호",
    "unit": "units, einheit, unité, unidad, 単位, 单位, 單位, 단위",
    "empty": "empty mass, empty vessel, tare, leer, vide, vacío, 空",
    "full": "full mass, filled, gross, voll, plein, lleno, 満",
    "water temperature": "water temp, t water, wassertemperatur, temperatura del agua, 水温, 水溫",
    "mark": "marking",
    "zero": "zero reading, zero indication, nullpunkt",
    **AIR,
    **WHEN,
    COMPUTED: (
        "difference, diff, δ, δi, δm, delta, b a, a b, mean, average, sum, net, drift, differenz,"
        " différence, diferencia, 差, 差值, 平均, 차이, разность"
    ),
    REMARK: _REMARKS,
}
SIDES = by_names({
    "A": "r, s, ref, reference, std, standard, normal, referenz, référence, étalon, patrón,"
         " referencia, padrão, 参照, 標準, 参照分銅, 标准, 표준, 기준, эталон",
    "B": "t, x, test, unknown, uut, prüfling, essai, inconnu, prueba, muestra, calibrando, 試験,"
         " 試験分銅, 被校正, 被检, 被校, 待校, 시험, 피교정",
})  # fmt: skip
EMPTY_PAN = by_names({"zero": "0, empty, no load, null, leer, zéro, cero, ゼロ, 零"})
POSITIONS = by_names({
    "centre": "center, middle, c, mitte, centro, 中央, 中心, 중앙, центр",
    "front_left": "left front, fl, vorne links, avant gauche, delante izquierda, 左前",
    "back_left": "left back, rear left, left rear, bl, hinten links, arrière gauche,"
                 " detrás izquierda, 左後, 左后",
    "back_right": "right back, rear right, right rear, br, hinten rechts, arrière droite,"
                  " detrás derecha, 右後, 右后",
    "front_right": "right front, fr, vorne rechts, avant droite, delante derecha, 右前",
    "front": "vorne, avant, delante, 前",
    "back": "rear, hinten, arrière, detrás, 後, 后",
    "left": "links, gauche, izquierda, 左",
    "right": "rechts, droite, derecha, 右",
})  # fmt: skip
TESTS = by_names({
    "repeatability": "wiederholbarkeit, répétabilité, repetibilidad, 繰返し性, 重复性, 重複性",
    "eccentricity": "corner load, eckenlast, excentricité, excentricidad, 偏置, 偏载, 偏載",
    "indication": (
        "error, errors, error of indication, linearity, richtigkeit, erreur, 偏差, 示值误差"
    ),
    "hysteresis": "hysterese, histéresis",
    "sensitivity": "empfindlichkeit, sensibilité, sensibilidad, 感度",
})  # fmt: skip
SUMMARIES = by_names({
    "mean": (
        "average, avg, mittel, mittelwert, moyenne, media, promedio, 平均, 平均値, 平均值, 평균,"
            " среднее"
    ),
    "sum": "total, summe, somme, suma, 合計, 合计, 합계, сумма, итого",
    "deviation": "std, std dev, st dev, stdev, sd, standard deviation, standardabweichung,"
                 " écart type, desviación, 標準偏差, 标准差",
    "min": "minimum",
    "max": "maximum",
    "range": "spannweite",
})  # fmt: skip

# Other names of the register's keys. A key is also known by its own name and by its label.
REGISTER = {
    "id": (
        "id no, identifier, ident, asset, asset no, inventory no, tag, kennung, identifiant,"
        " identificación, 管理番号, 編號, 编号, 관리번호, 財產編號, 設備編號, 管理编号, 资产编号"
    ),
    "description": (
        "designation, remarks, notes, beschreibung, bezeichnung, descripción, 説明, 名称, 名稱,"
        " 설명, описание, 品名, 器具名称, 儀器名稱"
    ),
    "serial": (
        "serial no, serial number, s n, seriennummer, numéro de série, 製造番号, 器物番号,"
        " 出厂编号, 器號"
    ),
    "certificate": (
        "certificate no, certificate number, cert, cert no, report no, kalibrierschein,"
        " certificat, certificado, 証明書番号, 证书编号, 성적서번호, свидетельство,"
        " 检定证书号, 检定证书编号, 報告編號, 檢驗報告編號, 校正報告編號"
    ),
    "calibrated": (
        "calibration date, cal date, date, date of calibration, last calibrated, kalibrierdatum,"
        " date d étalonnage, fecha de calibración, 校正日, 校准日期, 校正日期, 교정일,"
        " 校正年月日, 前回校正日, 校正時間, 上次校正日期, 检定日期"
    ),
    "due": (
        "due date, cal due, calibration due, next calibration, expires, expiry, expiry date,"
        " valid until, fällig, gültig bis, échéance, vencimiento, 有効期限, 有效期至, 차기교정일,"
        " 次回校正日, 下次校正, 下次校正日期, 下次校准日期"
    ),
    "unit": READINGS["unit"],
    "customer": "owner, customer id",
    "customer_name": (
        "client, customer name, 所有者, 依頼者, 依頼者名, 顧客, 客戶, 客户, 委託單位, 送校單位,"
        " 送检单位, 委托单位, 委托方"
    ),
    "order_number": "受付番号, 委託單號, 委托单号",
    "received": "受付日, 收件日期, 接收日期",
    "keeper": "保管單位, 保管单位, 保管部署, 管理部署",
    "location": "設置場所, 放置地點, 使用地点",
    "temperature_coefficient": "温度特性, 温度係数, 溫度係數, 温度系数",
    "drift": "許容変化量",
    "issuer": "issued by, 校正機関, 校正機構, 校準單位, 检定机构, 校准机构",
    "e": "検定目量, 檢定標尺分度值, 检定分度值",
    "mass_or_correction": "協定値, 校正値, 校正結果",
    "U": (
        "uncertainty, expanded uncertainty, expanded uncertainty U, uncertainty U, unsicherheit,"
        " messunsicherheit, incertitude, incertidumbre, 不確かさ, 拡張不確かさ, 不确定度,"
        " 扩展不确定度, 擴充不確定度, 불확도, неопределенность"
    ),
    "u": (
        "standard uncertainty, std uncertainty, standard uncertainty u, uncertainty u, 標準不確かさ"
    ),
    "k": (
        "coverage factor, coverage factor k, k factor, factor k, k value, erweiterungsfaktor,"
        " facteur d élargissement, factor de cobertura, 包含係数, 包含係数 k, 包含因子, 包含因子 k,"
        " 涵蓋因子, 擴充係數, 포함인자, коэффициент охвата"
    ),
    "nominal": (
        "nominal value, nominal mass, nennwert, valeur nominale, valor nominal, 公称値, 標稱值,"
        " 标称值, 标称质量, 表す量, 공칭값, номинал"
    ),
    "class": (
        "oiml class, accuracy class, klasse, classe, clase, 等級, 等级, 등급, класс,"
        " 准确度等级, 準確度等級"
    ),
    "correction": (
        "deviation, error, conventional mass correction, conventional correction, abweichung,"
        " korrektion, corrección, 補正値, 修正值, 보정값, поправка, 協定質量の偏差, 補正值"
    ),
    "conventional_mass": (
        "conventional value, konventioneller wägewert, masse conventionnelle, masa convencional,"
        " 協定質量, 折算质量, 상용질량, 约定质量, 約定質量"
    ),
    "true_correction": "true mass correction",
    "volume": "volume at 20 °C, volumen, 体積, 体积, 體積",
    "volume_U": "volume uncertainty, U volume",
    "volume_u": "u volume",
    "mpe": "tolerance",
    "material": "werkstoff, matériau, 材質, 材质, 材料, 재질, материал",
    "density": "dichte, masse volumique, densidad, 密度, 밀도, плотность",
    "density_U": "density uncertainty, U density",
    "density_u": "u density",
    "set": "set id, box, 組",
    "mark": "marking, kennzeichnung, 識別, 标记, 標記",
    "role": "use, 用途",
    "manufacturer": "make, maker, hersteller, 製造者, 廠牌, 制造单位",
    "model": "type, 型式, 形式, 型號, 型号",
    "d": "readability, resolution, scale interval, 目量, 最小分度值, 实际分度值",
    "max": "capacity, ひょう量, 秤量, 最大秤量",
    "indication": "reading",
    REMARK: _REMARKS.replace(
        "remarks, note, notes,", "note, weight no, no, nr, #, qty, 序号, 形状,"
    ),
}
# A weight's 器差 is mostly its nominal value minus its mass, but some write the reverse.
OF_UNCERTAIN_SIGN = ("器差", "修正項")
ERROR_WORDS = ("error", "误差", "誤差", "器差", "示值误差")
LOAD_WORDS = ("load", "载荷", "荷重")
# The five points of a steelyard, by which a column is found for a label in another language.
SCALE_POINTS = (
    ("empty", "空秤"),
    ("end of first scale", "末秤量"),
    ("start of second scale", "首秤量"),
    ("half of Max", "half Max", "half load", "1/2最大秤量"),
    ("Max", "full load", "最大秤量"),
)
# Names that mean something else, or nothing, in a table of another kind.
REGISTER_BY_KIND = {
    "weight": {"id": f"{REGISTER['id']}, weight id, weight"},
    "sensor": {"correction": "", "error": ""},
    "customer": {"id": "customer id, customer no", "name": "customer, company"},
    "set": {"id": "set id, set"},
}
